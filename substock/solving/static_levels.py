"""The best base stocks and reserves of a static setting.

A pattern search moves one level, or two at once, by one lot, and lengthens its step while that
pays. It stops at levels that no such move improves. Candidates are screened at a loose tolerance.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np

from formulations.errors import InfeasibleLimitsError, OutOfReachError
from formulations.mdp.events import Floats, Integers
from formulations.plant import Plant
from formulations.plant.events import StaticLevels
from heuristics.pattern_search import Move, PatternSearch
from heuristics.policy_iteration.budget import Budget
from substock.solving.exact import Exact, Problem, best_policy

_SCREENING = 1e-3
_STATES_FOR_SCREENING = 300_000

Point = tuple[int, ...]


class _Search:
    """Levels are a point: the base stocks if production is static, then any reserves."""

    def __init__(
        self, plant: Plant, production: bool, substitution: bool, tolerance: float, budget: Budget
    ) -> None:
        self.plant, self.tolerance, self.budget = plant, tolerance, budget
        self.num_base_stocks = len(plant.products) if production else 0
        sources = {source for source, _ in plant.pairs}
        made = [i for i, p in enumerate(plant.products) if production and p.demand_rate > 0]
        self.free = made + [self.num_base_stocks + i for i in sorted(sources) if substitution]
        self.substitution = substitution
        self._known: dict[tuple[Point, float], tuple[float, float, float]] = {}
        self.cheapest: Exact | None = None

    def problem(self, point: Point) -> Problem:
        base_stock, reserve = point[: self.num_base_stocks], point[self.num_base_stocks :]
        return Problem.of(self.plant, StaticLevels(base_stock or None, reserve or None))

    def assess(self, point: Point, tolerance: float) -> tuple[float, float, float]:
        """How far the levels are from meeting the limits, their cost, and its error."""
        if (point, tolerance) not in self._known:
            logging.getLogger("substock").info("Trying the levels %s", point)
            self._known[point, tolerance] = self._assess(self.problem(point), tolerance)
        return self._known[point, tolerance]

    def _assess(self, problem: Problem, tolerance: float) -> tuple[float, float, float]:
        most = min(
            self.budget.most_states, _STATES_FOR_SCREENING if tolerance >= _SCREENING else 10**9
        )
        budget = replace(self.budget, most_states=most)
        try:
            exact = best_policy(problem, tolerance, budget, survey=False)
        except InfeasibleLimitsError:
            # How far the best policy without limits misses them shows the search where to go.
            free = best_policy(replace(problem, limits=()), _SCREENING, budget, survey=False)
            return 1e-9 + _excess(problem, replace(free, problem=problem).usages()), free.cost, 0.0
        except OutOfReachError:
            return math.inf, math.inf, 0.0
        if exact.error > 10 * _SCREENING * exact.scale:  # unstable at these levels, or too large
            return math.inf, math.inf, 0.0
        if exact.converged and (self.cheapest is None or exact.cost < self.cheapest.cost):
            self.cheapest = exact
        return 0.0, exact.cost, exact.error

    def better(self, point: Point, than: Point) -> bool:
        for tolerance in (max(_SCREENING, self.tolerance), self.tolerance):
            (miss, cost, error), (best_miss, best, best_error) = (
                self.assess(p, tolerance) for p in (point, than)
            )
            if miss or best_miss:
                return miss < best_miss * (1 - 1e-3) if best_miss < math.inf else miss < math.inf
            if abs(cost - best) > error + best_error:
                return cost < best
        return False

    def moves(self, size: int) -> Iterator[Move[Point]]:
        for count in (1, 2):
            for places, signs in product(
                combinations(self.free, count), product((1, -1), repeat=count)
            ):
                direction = np.bincount(places, signs, size).astype(int)
                yield partial(self._stepped, direction)

    def _stepped(self, direction: Integers, point: Point, successes: int) -> Point | None:
        other = tuple((point + 2**successes * direction).tolist())
        return other if min(other) >= 0 and self.budget.seconds_left > 0 else None

    def descend(self, point: Point) -> Point:
        search = PatternSearch(point, self.better)
        while search.follow_first(self.moves(len(point))):
            pass
        return search.best


def _excess(problem: Problem, usages: Floats) -> float:
    bounds = np.array([limit.bound for limit in problem.limits])
    return float((np.maximum(usages - bounds, 0) / np.maximum(bounds, 1e-3)).sum())


def best_static(
    optimum: Exact, production: bool, substitution: bool, tolerance: float, budget: Budget
) -> Exact:
    """The best policy whose production, substitution or both are static.

    The search starts from the hedging point of the dynamic `optimum`, with no reserves.
    """
    plant, count = optimum.problem.plant, len(optimum.problem.plant.products)
    search = _Search(plant, production, substitution, tolerance, budget)
    hedging = np.maximum(optimum.space.centre[:count], 0)
    hedging *= np.array([product.demand_rate > 0 for product in plant.products])
    reserves = (0,) * count if substitution else ()
    best = search.descend((*hedging.tolist()[: search.num_base_stocks], *reserves))
    if production and budget.seconds_left > 0:
        # The optimum piles stock on the cheapest product, which a shared line may not allow.
        shares = optimum.problem.model.demand_rates[:count]
        even = np.ceil(hedging.sum() * shares / (shares.sum() or 1.0)).astype(int)
        other = search.descend((*even.tolist(), *reserves))
        best = other if search.better(other, best) else best
    if search.assess(best, max(_SCREENING, tolerance))[0] == math.inf and budget.seconds_left > 0:
        raise OutOfReachError(
            "no static levels could be evaluated: the plant is unstable under this setting, or "
            "too large. Use dynamic production and substitution, or larger lots."
        )
    exact = best_policy(search.problem(best), tolerance, budget)
    if budget.seconds_left <= 0 and not exact.converged:
        exact = search.cheapest or exact
    return replace(exact, converged=exact.converged and budget.seconds_left > 0)
