"""The heuristic plan: solve the relaxation, and decide period after period along the mean demand.

Under random demand only the first period is decided on sampled paths, since the later ones will be
planned again. Quantities are then whole pieces, where the line makes enough for that not to matter.
A plan for known demand is improved by annealing.
"""

import logging
import math
import time
from functools import lru_cache

import numpy as np

from formulations.schedule.demand import NORMAL_POINTS, Floats
from formulations.schedule.outlook import outlook
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule, Transfer
from heuristics.scheduling.annealing import annealed
from heuristics.scheduling.layout import Array, Tables
from heuristics.scheduling.quantities import LOT
from heuristics.scheduling.rollouts import Sample, decide, unmet_demand
from heuristics.scheduling.tables import relaxed

PATHS = 48
CANDIDATES = 8  # sequences that are rolled out
DISCOUNT = 0.85  # a period: later advantages add more noise than news
SHORTEST_ROLLOUT, LONGEST_ROLLOUT = 4, 8
EFFORT = 2e5  # of the first period's rollouts, for each product
MANY_PRODUCTS = 15  # with more, clashes average out, and rollouts get no more effort
LATER_EFFORT = 0.05  # of that, for each later period
FILL_RATE_WORK = 2e4  # products times periods times pairs of paths
SMALL = 60  # products times periods: annealing needs no start up to here

_log = logging.getLogger("substock")


class Planner:
    """Decides one period after another. After the `deadline`, it does so without looking ahead."""

    def __init__(self, problem: Problem, deadline: float = math.inf) -> None:
        self.problem, self.deadline = problem, deadline
        self.relaxation = relaxed(problem)
        tables, size = self.relaxation.tables, len(problem.shop)
        self.step, self.zero = tables.items["step"], tables.items["zero"]
        self.units = np.zeros(size) if problem.is_known else _units(problem, self.step)
        self.whole = _in_units(tables, self.units)
        self.stock, self.made = problem.opening_stock.copy(), problem.batch_made
        self.set_up = size if problem.set_up is None else problem.set_up
        self.runs: list[Run] = []
        self.conversions: list[Transfer] = []
        self.fill_rates: Floats | None = None

    def first_period(self) -> Schedule:
        """Only the runs and conversions that are carried out before the next plan."""
        self._decide(0)
        return Schedule(tuple(self.runs), tuple(self.conversions))

    def plan(self) -> Schedule:
        """The whole plan. Under random demand this sets the `fill_rates` of planning afresh."""
        problem = self.problem
        if suits_annealing(problem) and len(problem.shop) * problem.periods <= SMALL:
            return annealed(problem, Schedule())
        for t in range(problem.periods):
            _log.info("Planning period %d of %d", t + 1, problem.periods)
            lots, sequence = self._decide(t)
            if t == 0 and not problem.is_known:
                self.fill_rates = self._fill_rates(lots, sequence)
        schedule = Schedule(tuple(self.runs), tuple(self.conversions))
        if not problem.is_known:
            return schedule
        schedules = [schedule.trimmed(problem)]
        if time.monotonic() < self.deadline:
            schedules.append(annealed(problem, schedule))
        return min(schedules, key=lambda each: outlook(problem, each).cost)

    def _decide(self, t: int) -> tuple[Array, Array]:
        lots, has_time = self._lots(), time.monotonic() < self.deadline
        if has_time or t == 0:
            self.relaxation.solve(t, lots["stock"].copy(), self.set_up)
        sample = self._sample(t) if has_time else Sample(np.zeros((0, 0, len(lots))), 1, 1.0, 0.0)
        tables = self.relaxation.tables
        sequence, pieces = decide(tables, self.whole, self.units, t, lots, self.set_up, sample)
        self._make(t, sequence[1 : sequence[0] + 1].tolist(), lots)
        for pair in np.flatnonzero(pieces):
            source, target = tables.pairs[["source", "target"]][pair].tolist()
            quantity = _tidy(pieces[pair], self.step[target])
            self.conversions.append(Transfer(t, source, target, quantity))
            self.stock[source] -= quantity
            self.stock[target] += quantity
        self.stock -= self.problem.demand.mean[t]
        self.stock[self.problem.shop.loses_sales & (self.stock < 0)] = 0.0
        return lots, sequence

    def _lots(self) -> Array:
        shop, i = self.problem.shop, self.set_up
        lots = np.zeros(len(shop), LOT)
        lots["stock"] = self.zero + self.stock / self.step
        if self.made > 0:
            lots["made"][i] = self.made / self.step[i]
            if shop.batch_multiples[i] == 0 and self.made >= shop.min_batches[i]:
                lots["made"][i] = self.whole.items["smallest"][i]  # it is whole as it stands
        return lots

    def _make(self, t: int, products: list[int], lots: Array) -> None:
        quantities = (lots["goal"] - lots["stock"]) * self.step
        for place, i in enumerate(products):
            if i == len(lots):
                continue
            quantity = 0.0 if place and i == products[0] else _tidy(quantities[i], self.step[i])
            if place or quantity:
                self.runs.append(Run(t, i, quantity))
            self.stock[i] += quantity
            self.set_up, self.made = i, quantity + (0.0 if place else self.made)

    def _sample(self, t: int) -> Sample:
        depth = int(np.clip(self.relaxation.cycle + 2, SHORTEST_ROLLOUT, LONGEST_ROLLOUT))
        effort = EFFORT * min(len(self.step), MANY_PRODUCTS)
        if t == 0 and not self.problem.is_known:
            return Sample(
                self._paths(self.relaxation.outcomes[:depth], PATHS), CANDIDATES, DISCOUNT, effort
            )
        mean = self.relaxation.mean[None, t : t + depth].copy()
        return Sample(mean, CANDIDATES, 1.0, LATER_EFFORT * effort)

    def _paths(self, outcomes: Floats, count: int) -> Array:
        (depth, size, _), shared = outcomes.shape, self.problem.demand.correlation
        own, common = _normals(count, depth, size)
        normal = np.sqrt(1 - shared) * own + np.sqrt(shared) * common
        points = np.searchsorted((NORMAL_POINTS[1:] + NORMAL_POINTS[:-1]) / 2, normal)
        demand = outcomes[np.arange(depth)[:, None], np.arange(size), points]
        return np.ascontiguousarray(demand)

    def _fill_rates(self, lots: Array, sequence: Array) -> Floats:
        problem, size = self.problem, len(lots)
        work = problem.periods * (size + len(problem.shop.conversions) / 10)
        pairs = int(np.clip(FILL_RATE_WORK / work, 2, PATHS))
        outcomes = problem.demand.over(problem.periods).outcomes() / self.step[:, None]
        sample = Sample(self._paths(outcomes, 2 * pairs), 1, 1.0, 0.0)
        unmet = unmet_demand(self.relaxation.tables, lots, sequence, sample)
        ordered = sample.demand.sum(axis=(0, 1))
        return 1 - np.divide(unmet, ordered, out=np.zeros(len(lots)), where=ordered > 0)


def suits_annealing(problem: Problem) -> bool:
    """Whether the flow's quantities are exact, so that annealing comes near the optimum."""
    shop = problem.shop
    return problem.is_known and not shop.smallest_batches.any() and not shop.conversions


def _tidy(pieces: float, step: float) -> float:
    return float(f"{pieces:.11g}") if pieces > 1e-7 * step else 0.0


def _units(problem: Problem, step: Floats) -> Floats:
    """A piece, or the tenth or hundredth of one that is small beside a batch and a period."""
    shop = problem.shop
    output = problem.working_time[: problem.periods, None] * shop.rates
    wastes_nothing = np.allclose(output, output.round()) and not shop.changeover_times.any()
    coarsest = np.minimum(20 * step, shop.rates / (1 if wastes_nothing else 50))
    return np.minimum(10 ** np.floor(np.log10(coarsest)), 1.0)


def _in_units(tables: Tables, units: Floats) -> Tables:
    items = tables.items.copy()
    free = (items["multiple"] == 0) & (units > 0)
    multiple = items["multiple"][free] = units[free] / items["step"][free]
    batches = np.maximum(np.ceil(items["smallest"][free] / multiple - 1e-9), 1)
    items["smallest"][free] = batches * multiple
    return tables._replace(items=items)


@lru_cache(maxsize=8)
def _normals(paths: int, depth: int, size: int) -> tuple[Array, Array]:
    """Each product's own noise and the noise that all share, in antithetic pairs of paths."""
    half = np.random.default_rng(0).standard_normal((paths // 2, depth, size + 1))
    half /= np.sqrt(np.mean(half**2, axis=0))
    normal = np.stack([half, -half], axis=1).reshape(paths, depth, size + 1)
    return normal[..., :size], normal[..., size:]
