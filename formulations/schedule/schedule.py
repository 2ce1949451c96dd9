"""A plan as data: runs in order, and conversions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formulations.schedule.demand import Floats
from formulations.schedule.problem import Problem


class Run(NamedTuple):
    """Pieces of one product in one period. A run of 0 pieces only changes over."""

    period: int
    product: int
    quantity: float


class Transfer(NamedTuple):
    """Pieces converted in one period."""

    period: int
    source: int
    target: int
    quantity: float


class Timing(NamedTuple):
    """When a run takes the line, in periods. It starts with its changeover, if it has one."""

    changeover_from: int | None
    changeover_time: float
    changeover_cost: float
    start: float
    end: float


@dataclass(frozen=True)
class Schedule:
    """The runs, in the order in which they are made, and the conversions."""

    runs: tuple[Run, ...] = ()
    conversions: tuple[Transfer, ...] = ()

    def timings(self, problem: Problem) -> Iterator[Timing]:
        """The timing of each run, if every period's work starts at once and has no break."""
        shop, set_up, clock = problem.shop, problem.set_up, 0.0
        period = 0
        for run in self.runs:
            if run.period != period:
                period, clock = run.period, float(run.period)
            source, time, cost = None, 0.0, 0.0
            if set_up is not None and set_up != run.product:
                source = set_up
                time = float(shop.changeover_times[source, run.product])
                cost = float(shop.changeover_costs[source, run.product])
            end = clock + time + run.quantity / float(shop.rates[run.product])
            yield Timing(source, time, cost, clock, end)
            set_up, clock = run.product, end

    def supply(self, problem: Problem) -> Floats:
        """What runs and conversions add to each stock, by period and product."""
        supply = np.zeros((problem.periods, len(problem.shop)))
        for run in self.runs:
            supply[run.period, run.product] += run.quantity
        for period, source, target, quantity in self.conversions:
            supply[period, source] -= quantity
            supply[period, target] += quantity
        return supply

    def trimmed(self, problem: Problem) -> "Schedule":
        """Without the empty runs that change nothing: to the same product, or at either end."""
        runs: list[Run] = []
        for run in self.runs:
            set_up = runs[-1].product if runs else problem.set_up
            if runs and runs[-1][:2] == run[:2]:
                runs[-1] = run._replace(quantity=runs[-1].quantity + run.quantity)
            elif run.quantity or set_up not in (None, run.product):
                runs.append(run)
        while runs and not runs[-1].quantity:
            runs.pop()
        return Schedule(tuple(runs), self.conversions)
