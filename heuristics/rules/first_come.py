"""A base stock for each product, refilled first come, first served.

Every lot that leaves the stock is ordered from the line, which makes lots in the order asked and
converts nothing. With one production rate and orders of one lot, a product's lots on order are
geometric with the ratio ρ_k / (1 − ρ + ρ_k). For other plants a simulation gives their
distribution. It leaves out that lost sales shorten the queue, so their levels are estimates.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.mdp.truncation import Decisions
from formulations.plant import Plant
from heuristics.rules.choosing import PRIORITY
from heuristics.rules.indices import geometric_base_stocks
from heuristics.rules.line import Line
from heuristics.rules.policy import RulePolicy, rule_tables, unconverted_measures
from heuristics.rules.priority_queue import MOST_LEVELS
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.levels import sampled_shifts
from heuristics.simulation.running import supply

_LONGEST_QUEUE = 1 << 16  # further lots join as room is made
_OVERLOADED = 0.97  # the load to sample where only lost sales or conversions keep the queue finite


class QueueTables(NamedTuple):
    """Each row's queue of products is a ring, from `ends[row, 0]` to `ends[row, 1]`."""

    base_stock: Integers
    starts: Integers
    queues: Integers
    ends: Integers
    on_order: Integers

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables."""
        return _serve_queue


class FirstComePolicy(RulePolicy):
    """The simulators follow its queue.

    The stock alone does not show that queue, so `decisions` shares the line in proportion to the
    shortfalls. Where the formula holds, that has the same long-run averages.
    """

    has_memory = True

    def tables(self, rows: int) -> QueueTables:
        """An empty queue for each row."""
        queues = np.zeros((rows, _LONGEST_QUEUE), np.int16)
        ends, on_order = np.zeros((rows, 2), int), np.zeros((rows, len(self.plant.products)), int)
        return QueueTables(self.hedging_point, self.rule.starts, queues, ends, on_order)

    def choose(self, states: Integers) -> Integers:
        """Make the first product that is short."""
        return RulePolicy("fcfs", self.plant, self.model, self.hedging_point, self.rule).choose(
            states
        )

    def decisions(self, states: Integers) -> Decisions:
        """The choices, and the shares of a line without changeovers among several products."""
        model, make, mixed = self.model, self.rule.products["make"], {}
        if not model.num_modes:
            shortfalls = np.maximum(self.hedging_point - states, 0)[:, make != NONE]
            for row in np.flatnonzero((shortfalls > 0).sum(axis=1) > 1).tolist():
                mixed[row] = np.zeros(len(model.options))
                mixed[row][make[make != NONE]] = shortfalls[row] / shortfalls[row].sum()
        return Decisions(self.choose(states), mixed)


def first_come_policy(
    plant: Plant, model: Model, *, is_geometric: bool, seconds: float | None = None
) -> FirstComePolicy:
    """The rule at its best base stocks. Simulated ones meet each product's `min_fill_rate`."""
    line = Line(plant, model)

    def with_levels(levels: Integers, **more: Any) -> FirstComePolicy:
        rule = rule_tables(PRIORITY, line, levels, range(len(levels)))
        return FirstComePolicy("fcfs", plant, model, line.state(levels), rule, **more)

    if is_geometric:
        ratios = line.loads / (1 - line.loads.sum() + line.loads)
        levels = geometric_base_stocks(line, ratios)
        formula = partial(_geometric_measures, model, line, levels, ratios)
        return with_levels(levels, closed_form=formula)
    stocks, options, load = model.stocks.copy(), model.options.copy(), line.loads.sum()
    stocks["loses_sales"] = False
    if load >= 1:
        options["rate"][~model.is_demand] *= load / _OVERLOADED
    waiting = replace(model, stocks=stocks, options=options)
    to_order = replace(with_levels(np.zeros(len(stocks), np.int32)), model=waiting)
    return with_levels(sampled_shifts(to_order, seconds).clip(min=0))


def _geometric_measures(model: Model, line: Line, levels: Integers, ratios: Floats) -> Measures:
    laws = []
    for ratio, level in zip(ratios, levels, strict=True):
        last = min(math.log(1e-10) / math.log(ratio), MOST_LEVELS) if ratio else 0
        laws.append((1 - ratio) * ratio ** np.arange(max(level, math.ceil(last)) + 1))
    return unconverted_measures(model, line, levels, laws, ratios / (1 - ratios))


@lean_kernel
def _serve_queue(tables: QueueTables, states: Integers, row: int, running: Records) -> int:
    base_stock, starts, queues, ends, on_order = tables
    head, tail = ends[row, 0], ends[row, 1]
    while head < tail:
        k = queues[row, head % _LONGEST_QUEUE]
        if states[row, k] + on_order[row, k] <= base_stock[k]:
            break
        head, on_order[row, k] = head + 1, on_order[row, k] - 1
    for k in range(starts.shape[1]):
        while states[row, k] + on_order[row, k] < base_stock[k] and tail - head < _LONGEST_QUEUE:
            queues[row, tail % _LONGEST_QUEUE] = k
            tail, on_order[row, k] = tail + 1, on_order[row, k] + 1
    ends[row, 0], ends[row, 1] = head, tail
    first = queues[row, head % _LONGEST_QUEUE]
    return supply(starts, states, row, first, running) if head < tail else 0
