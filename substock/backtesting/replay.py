"""Real orders replayed through a policy.

Orders come at their own times and in their own sizes. The line and each product's conversions work
in whole lots, with exponential times as in the model. After every order and every finished lot the
policy is asked again, as `Policy.decide` would be: for the stock to the nearest lot, and with no
conversion of less than a whole lot on hand.
"""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Activity, Rule
from formulations.policies.policy import Policy
from formulations.policies.table import TablePolicy
from substock.backtesting.books import Books, Orders, work_times

State = tuple[int, ...]

_MOST_REMEMBERED = 200_000
_LONGEST_WALK = 100_000


class Job(NamedTuple):
    """A lot being made or converted. Resource 0 is the line, and 1 + i converts product i."""

    resource: int
    rate: float
    source: int
    target: int
    needs: float  # pieces of the source


class Planner:
    """A policy's jobs in each state, which it remembers."""

    def __init__(self, policy: Policy, *, converts: bool = True) -> None:
        self.policy, model = policy, policy.model
        self.known: dict[State, list[Job]] = {}
        wanted = (Activity.MAKE, Activity.CONVERT) if converts else (Activity.MAKE,)
        whole_lot = policy.plant.lot_size * (1 - 1e-9)
        fields = model.options[["activity", "rate", "source", "target", "source_above"]].tolist()
        self._jobs = {
            option: Job(1 + source, rate, source, target, whole_lot if above >= 0 else -math.inf)
            for option, (activity, rate, source, target, above) in enumerate(fields)
            if activity in wanted
        }
        rules = model.events["rule"]
        self._chosen = np.flatnonzero(rules == Rule.CHOICE)
        self._static = np.flatnonzero(
            (rules != Rule.CHOICE) & ~model.is_demand[model.events["start"]]
        ).tolist()

    def learn(self, states: Sequence[State]) -> None:
        """Ask the policy about several states at once, which is much the cheaper way."""
        if len(self.known) > _MOST_REMEMBERED:
            self.known.clear()
        model, array = self.policy.model, np.array(states, np.int32)
        decisions = self.policy.decisions(array)
        rows = decisions.choices[:, self._chosen].tolist()
        jobs = [[self._jobs[option] for option in row if option in self._jobs] for row in rows]
        for row, shares in decisions.mixed.items():
            jobs[row] = self._at_rates(0, shares * model.options["rate"] * model.controlled)
        for event in self._static:
            for row, rates in enumerate(model.uncontrolled_rates(array, event).T):
                jobs[row] += self._at_rates(int(model.events["start"][event]), rates)
        self.known.update(zip(states, jobs, strict=True))

    def resting_point(self) -> list[int]:
        """The lots at which the policy stops if no order comes."""
        if isinstance(self.policy, TablePolicy):
            return self.policy.centre.tolist()
        lots = [0] * len(self.policy.plant.products)
        for _ in range(_LONGEST_WALK):
            self.learn([tuple(lots)])
            made = [job.target for job in self.known[tuple(lots)] if job.source == NONE]
            if not made:
                break
            lots[made[0]] += 1
        return lots

    def _at_rates(self, first: int, rates: np.ndarray) -> list[Job]:
        # Jobs that share a resource's time are independent clocks, each at its share of the rate.
        spare = 1 + len(self.policy.plant.products)
        return [
            self._jobs[option]._replace(resource=spare + option, rate=float(rates[option - first]))
            for option in (first + np.flatnonzero(rates > 0)).tolist()
            if option in self._jobs
        ]


def replay(
    planner: Planner, start: Sequence[int], orders: Orders, seeds: Sequence[Sequence[int]]
) -> list[Books]:
    """The books of one replay for each seed. The first keeps a trace."""
    books = [Books(planner.policy.plant, start, traced=k == 0) for k in range(len(seeds))]
    runs = [_run(planner, orders, *pair) for pair in zip(books, seeds, strict=True)]
    while asking := {run: state for run in runs if (state := next(run, None)) is not None}:
        planner.learn(list(set(asking.values())))
        runs = list(asking)
    return books


def _run(
    planner: Planner, orders: Orders, books: Books, seed: Sequence[int]
) -> Generator[State, None, None]:
    """Replay the orders, and pause at each state that the planner has yet to learn."""
    now, known, stock = 0.0, planner.known, books.stock
    streams, work = {}, {}
    for time, product, pieces in orders.with_end():
        while now < time:
            if (state := tuple(books.lots)) not in known:
                yield state
            jobs = [job for job in known[state] if stock[job.source] >= job.needs]
            step, done = time - now, None
            for job in jobs:
                if job.resource not in work:
                    streams[job.resource] = work_times(seed, job.resource)
                    work[job.resource] = next(streams[job.resource])
                if (needed := work[job.resource] / job.rate) < step:
                    step, done = needed, job
            for job in jobs:
                work[job.resource] -= step * job.rate
            if done is None:
                now = time
            else:
                now += step
                work[done.resource] = next(streams[done.resource])
                books.deliver(now, done.source, done.target)
        books.order(time, product, pieces)
    books.settle(orders.horizon)
