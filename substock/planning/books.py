"""Carrying out one period's runs against the demand that came, and keeping the accounts."""

from dataclasses import replace

import numpy as np

from formulations.errors import SolverError
from formulations.schedule.checking import violations
from formulations.schedule.demand import Demand, Floats
from formulations.schedule.outlook import outlook
from formulations.schedule.problem import Problem, Shop
from formulations.schedule.schedule import Schedule


class Books:
    """One policy's line and stock. It starts with no stock, set up for the first product."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.stock = np.zeros(len(shop))
        self.set_up, self.batch_made, self.changeovers = 0, 0.0, 0
        self.costs: list[dict[str, float]] = []
        self.stocks: list[Floats] = []
        self.unmet: list[Floats] = []

    def carry_out(self, schedule: Schedule, demand: Floats, working_time: float) -> None:
        """Make the runs and conversions of the schedule's first period, and meet `demand`."""
        first = Schedule(
            tuple(run for run in schedule.runs if run.period == 0),
            tuple(move for move in schedule.conversions if move.period == 0),
        )
        period = Problem(
            shop=self.shop,
            periods=1,
            demand=Demand(demand[None]),
            working_time=np.array([working_time]),
            stock=self.stock,
            set_up=self.set_up,
            batch_made=self.batch_made,
        )
        # Whether stock stays under its maximum depends on demand, which the policy did not know.
        unbounded = replace(self.shop, max_stocks=np.full(len(self.shop), np.inf))
        if faults := violations(replace(period, shop=unbounded), first, may_end_open=True):
            raise SolverError(f"a replayed period cannot be carried out: {faults[0]}.")
        result = outlook(period, first)
        for run in first.runs:
            if run.product != self.set_up:
                self.set_up, self.batch_made = run.product, 0.0
                self.changeovers += 1
            self.batch_made += run.quantity
        self.stock = result.expected[0]
        self.costs.append(result.costs)
        self.stocks.append(self.stock)
        self.unmet.append(result.unmet[0])
