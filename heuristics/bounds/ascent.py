"""The search for the prices that give the highest bound.

The smoothed bound is concave in the prices, and L-BFGS maximises it. Besides each price's own
variable there are shared ones, for the level and for the drift of all prices together, because
the bound is far flatter in those directions.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, minimize

from formulations.mdp.events import Floats
from heuristics.bounds.prices import Prices, Supply
from heuristics.bounds.subproblem import Subproblem

# How far a unit step moves the prices, against one that moves all prices of a level.
_DRIFT, _OWN, _SUPPLY = 0.2, 2.0, 1.5


def maximise(
    subproblems: Sequence[Subproblem], supply: Supply, start: Prices, smoothing: float, steps: int
) -> Prices:
    """Better prices than `start`, after about `steps` evaluations."""
    queue = subproblems[0].queue
    levels, count = start.lots.shape
    down = np.maximum(np.arange(levels) - 1, 0)
    scaling = 1 / np.sqrt(queue.stationary + 1e-6)
    by_drift = _DRIFT * queue.prices_for_drifts() * scaling
    by_level = math.sqrt(smoothing) * scaling
    by_own = _OWN * by_level[:, None]
    by_supply = _SUPPLY * np.sqrt(smoothing / supply.demand[supply.allowed.nonzero()[0]])
    cuts = np.cumsum([levels, levels, levels, levels * count])

    def prices_at(point: Floats) -> Prices:
        drift, line, shared, own, multiplier = np.split(point, cuts)
        moved, multipliers = by_drift @ drift, np.zeros_like(start.supply)
        multipliers[supply.allowed] = by_supply * multiplier
        lots = (moved + by_level * shared)[:, None] + by_own * own.reshape(levels, -1)
        line = start.line + moved[down] + by_level * line
        return supply.smoothed(supply.prices(line, start.lots + lots, multipliers), smoothing)

    def loss(point: Floats) -> tuple[float, Floats]:
        prices = prices_at(point)
        usage = prices.zeros()
        bound = sum(problem.cost(prices, smoothing, usage) for problem in subproblems)
        busy = np.clip(0.5 + prices.line / smoothing, 0, 1)
        income = np.where(busy < 1, 0.5 * smoothing * busy**2, prices.line)
        bound -= float(queue.stationary @ income)
        line, shared = usage.line - queue.stationary * busy, usage.lots.sum(axis=1)
        slopes = [
            (np.bincount(down, line, levels) + shared) @ by_drift,
            by_level * line,
            by_level * shared,
            (by_own * usage.lots).ravel(),
            by_supply * supply.gradient(prices, usage, smoothing),
        ]
        return -bound, -np.concatenate(slopes)

    first = np.concatenate([np.zeros(cuts[-1]), start.supply[supply.allowed] / by_supply])
    lower = np.where(np.arange(len(first)) < cuts[-1], -np.inf, 0)
    upper = np.concatenate([np.full(cuts[-1], np.inf), supply.most / by_supply])
    options = {"maxfun": steps, "maxiter": steps, "maxcor": 15}
    found = minimize(
        loss, first, jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options
    )
    return prices_at(found.x)
