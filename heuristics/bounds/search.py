"""The search for the prices that give the highest bound.

The smoothed bound is concave in the prices, and L-BFGS climbs it. Besides each price's own
variable there are shared ones, for the level and for the drift of all prices together, because
the bound is far flatter in those directions.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, minimize

from formulations.mdp.events import Floats
from heuristics.bounds.prices import Prices, Tolls
from heuristics.bounds.subproblem import Subproblem

# How far a unit step moves the prices, against one that moves all prices of a level.
_DRIFT, _OWN, _TOLL = 0.2, 2.0, 1.5


def climb(
    subproblems: Sequence[Subproblem], tolls: Tolls, start: Prices, smoothing: float, steps: int
) -> Prices:
    """Better prices than `start`, after about `steps` evaluations."""
    queue = subproblems[0].queue
    levels, count = start.lots.shape
    down = np.maximum(np.arange(levels) - 1, 0)
    rarity = 1 / np.sqrt(queue.masses + 1e-6)
    by_drift = _DRIFT * queue.prices_for_drifts() * rarity
    by_level = math.sqrt(smoothing) * rarity
    by_toll = _TOLL * np.sqrt(smoothing / tolls.demand[tolls.allowed.nonzero()[0]])
    cuts = np.cumsum([levels, levels, levels, levels * count])

    def prices_at(point: Floats) -> Prices:
        drift, line, shared, own, toll = np.split(point, cuts)
        moved, charged = by_drift @ drift, np.zeros_like(start.tolls)
        charged[tolls.allowed] = by_toll * toll
        lots = moved[:, None] + by_level[:, None] * (
            shared[:, None] + _OWN * own.reshape(levels, -1)
        )
        line = start.line + moved[down] + by_level * line
        return tolls.smoothed(tolls.prices(line, start.lots + lots, charged), smoothing)

    def loss(point: Floats) -> tuple[float, Floats]:
        prices = prices_at(point)
        usage, cheapest = prices.zeros(), prices.lots.min(axis=1)
        bound = sum(problem.cost(prices, cheapest, smoothing, usage) for problem in subproblems)
        busy = np.clip(0.5 + prices.line / smoothing, 0, 1)
        bound -= float(queue.masses @ np.where(busy < 1, 0.5 * smoothing * busy**2, prices.line))
        line, shared = usage.line - queue.masses * busy, usage.lots.sum(axis=1)
        slopes = [
            (np.bincount(down, line, levels) + shared) @ by_drift,
            by_level * line,
            by_level * shared,
            _OWN * (by_level[:, None] * usage.lots).ravel(),
            by_toll * tolls.gradient(prices, usage, smoothing),
        ]
        return -bound, -np.concatenate(slopes)

    first = np.concatenate([np.zeros(cuts[-1]), start.tolls[tolls.allowed] / by_toll])
    floor = np.where(np.arange(len(first)) < cuts[-1], -np.inf, 0)
    roof = np.concatenate([np.full(cuts[-1], np.inf), tolls.most / by_toll])
    options = {"maxfun": steps, "maxiter": steps, "maxcor": 15}
    found = minimize(
        loss, first, jac=True, method="L-BFGS-B", bounds=Bounds(floor, roof), options=options
    )
    return prices_at(found.x)
