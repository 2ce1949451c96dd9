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
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant import Plant
from heuristics.rules.choosing import PRIORITY
from heuristics.rules.indices import geometric_base_stocks
from heuristics.rules.line import Line
from heuristics.rules.policy import RulePolicy, rule_tables, unconverted_measures
from heuristics.rules.priority_queue import MOST_LEVELS
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.levels import sampled_shifts
from heuristics.simulation.running import run

_LONGEST_QUEUE = 1 << 16  # further lots join as room is made
_OVERLOADED = 0.97  # the load to sample where only lost sales or conversions keep the queue finite


class QueueTables(NamedTuple):
    """Each row's queue of products is a ring, from `ends[row, 0]` to `ends[row, 1]`."""

    base_stock: Integers
    make: Integers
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

    def tables(self, rows: int) -> QueueTables:
        """An empty queue for each row."""
        queues = np.zeros((rows, _LONGEST_QUEUE), np.int16)
        ends, on_order = np.zeros((rows, 2), int), np.zeros((rows, len(self.plant.products)), int)
        return QueueTables(
            self.hedging_point, self.rule.products["make"].copy(), queues, ends, on_order
        )

    def choose(self, states: Integers) -> Integers:
        """Make the first product that is short."""
        return self.decisions(states).choices

    def decisions(self, states: Integers) -> Decisions:
        """The choices, and the line's shares where several products are short."""
        model, make = self.model, self.rule.products["make"]
        shortfalls = np.maximum(self.hedging_point - states, 0) * (make != NONE)
        choices, mixed = idle_choices(model, len(states)), {}
        rows = np.flatnonzero(shortfalls.any(axis=1))
        first = make[(shortfalls[rows] > 0).argmax(axis=1)]
        choices[rows, model.event_of[first]] = first
        for row in np.flatnonzero((shortfalls > 0).sum(axis=1) > 1).tolist():
            mixed[row] = np.zeros(len(model.options))
            mixed[row][make[make != NONE]] = shortfalls[row, make != NONE] / shortfalls[row].sum()
        return Decisions(choices, mixed)


def first_come_policy(plant: Plant, model: Model, *, is_geometric: bool) -> FirstComePolicy:
    """The rule at its best base stocks. Simulated ones meet each product's `min_fill_rate`."""
    line, none = Line(model), np.zeros(model.num_products, np.int32)
    rule = rule_tables(PRIORITY, line, none, range(len(none)))
    if is_geometric:
        ratios = line.loads / (1 - line.loads.sum() + line.loads)
        levels = geometric_base_stocks(line, ratios)
        formula = partial(_geometric_measures, model, line, levels, ratios)
        return FirstComePolicy("fcfs", plant, model, levels, rule, closed_form=formula)
    stocks, options, load = model.stocks.copy(), model.options.copy(), line.loads.sum()
    stocks["loses_sales"] = False
    if load >= 1:
        options["rate"][line.make[line.make != NONE]] *= load / _OVERLOADED
    waiting = replace(model, stocks=stocks, options=options)
    to_order = FirstComePolicy("fcfs", plant, waiting, none, rule)
    return replace(to_order, model=model, hedging_point=sampled_shifts(to_order).clip(min=0))


def _geometric_measures(model: Model, line: Line, levels: Integers, ratios: Floats) -> Measures:
    laws = []
    for ratio, level in zip(ratios, levels, strict=True):
        last = min(math.log(1e-10) / math.log(ratio), MOST_LEVELS) if ratio else 0
        laws.append((1 - ratio) * ratio ** np.arange(max(level, math.ceil(last)) + 1))
    return unconverted_measures(model, line, levels, laws, ratios / (1 - ratios))


@lean_kernel
def _serve_queue(tables: QueueTables, states: Integers, row: int, running: Records) -> int:
    base_stock, make, queues, ends, on_order = tables
    head, tail = ends[row, 0], ends[row, 1]
    while head < tail:
        k = queues[row, head % _LONGEST_QUEUE]
        if states[row, k] + on_order[row, k] <= base_stock[k]:
            break
        head, on_order[row, k] = head + 1, on_order[row, k] - 1
    for k in range(len(base_stock)):
        while states[row, k] + on_order[row, k] < base_stock[k] and tail - head < _LONGEST_QUEUE:
            queues[row, tail % _LONGEST_QUEUE] = k
            tail, on_order[row, k] = tail + 1, on_order[row, k] + 1
    ends[row, 0], ends[row, 1] = head, tail
    return run(running, 0, make[queues[row, head % _LONGEST_QUEUE]], 1.0) if head < tail else 0
