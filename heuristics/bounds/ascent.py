"""The search for the prices that give the highest bound.

The smoothed bound is concave in the prices. Besides each price's own variable there are shared
ones, for the level and for the drift of all prices together, because the bound is far flatter in
those directions. L-BFGS finds the prices of the line and of lots. With the supply multipliers the
bound has walls at which a line search stalls, so Adam (Kingma and Ba 2015) takes over.
"""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from formulations.mdp.events import Floats
from heuristics.bounds.prices import Prices
from heuristics.bounds.subproblem import Subproblem
from heuristics.bounds.supply import Supply

# How far a unit step of L-BFGS moves the prices, against one that moves all prices of a level.
_DRIFT, _OWN = 0.2, 2.0
# Adam's first step for the prices of a level, for one product's, and for single multipliers.
_SHARED_STEP, _OWN_STEP, _SINGLE_STEP = 0.1, 0.03, 0.01
_MOMENTUM, _MEMORY = 0.8, 0.95  # short, as the smoothing and the steps shrink quickly
_WARM_UP = 8  # steps
_DECAY = 1.5  # the power of the share of steps left, to which the step falls


class Point(NamedTuple):
    """The prices that are free to choose. The refunds follow from them."""

    line: Floats
    lots: Floats
    multipliers: Floats


def by_lbfgs(
    subproblems: Sequence[Subproblem], supply: Supply, start: Point, smoothing: float, steps: int
) -> Point:
    """Better prices of the line and of lots than `start`, after about `steps` evaluations."""
    queue = subproblems[0].queue
    levels, count = start.lots.shape
    down = np.maximum(np.arange(levels) - 1, 0)
    scaling = 1 / np.sqrt(queue.stationary + 1e-6)
    by_drift = _DRIFT * queue.prices_for_drifts() * scaling
    by_level = math.sqrt(smoothing) * scaling
    by_own = _OWN * by_level[:, None]

    def point_at(vector: Floats) -> Point:
        drift, line, shared, own = np.split(vector, [levels, 2 * levels, 3 * levels])
        moved = by_drift @ drift
        lots = (moved + by_level * shared)[:, None] + by_own * own.reshape(levels, -1)
        line = start.line + moved[down] + by_level * line
        return Point(line, start.lots + lots, start.multipliers)

    def loss(vector: Floats) -> tuple[float, Floats]:
        bound, slopes = _evaluate(
            subproblems, supply.prices(*point_at(vector), smoothing), smoothing
        )
        shared = slopes.lots.sum(axis=1)
        drift = (np.bincount(down, slopes.line, levels) + shared) @ by_drift
        parts = [drift, by_level * slopes.line, by_level * shared, (by_own * slopes.lots).ravel()]
        return -bound, -np.concatenate(parts)

    options = {"maxfun": steps, "maxiter": steps, "maxcor": 15}
    first = np.zeros(levels * (3 + count))
    return point_at(minimize(loss, first, jac=True, method="L-BFGS-B", options=options).x)


def by_adam(
    subproblems: Sequence[Subproblem], supply: Supply, start: Point, smoothings: Floats
) -> Point:
    """Better prices of every kind than `start`, after one step at each of the `smoothings`."""
    by_drift = subproblems[0].queue.prices_for_drifts()
    by_drift /= max(np.abs(by_drift).max(), 1)
    down = np.maximum(np.arange(len(start.line)) - 1, 0)
    line, lots = start.line.copy(), start.lots.copy()
    at_knots, relay = supply.split(start.multipliers)
    is_free, most_relay = supply.split(supply.highest)
    roots = np.sqrt(at_knots)  # the bound is steep in a small multiplier, but not in its root
    adam, point = _Adam(len(smoothings)), start
    for smoothing in smoothings:
        _, slopes = _evaluate(subproblems, supply.prices(*point, smoothing), smoothing)
        by_knot, by_relay = supply.split(supply.gradient(point.multipliers, slopes, smoothing))
        by_root = by_knot * roots
        by_level = slopes.lots.sum(axis=1) + np.bincount(down, slopes.line, len(line))

        adam.advance()
        shared = _SHARED_STEP * adam.step("level", by_level)
        shared += _OWN_STEP * by_drift @ adam.step("drift", by_level @ by_drift)
        line += shared[down] + _SHARED_STEP * adam.step("line", slopes.line)
        lots += shared[:, None] + _OWN_STEP * adam.step("lots", slopes.lots)
        lots += _OWN_STEP * adam.step("product", slopes.lots.sum(axis=0))
        roots += _OWN_STEP * adam.step("pair", by_root.sum(axis=1, keepdims=True))
        roots += _SINGLE_STEP * adam.step("knot", by_root.sum(axis=2, keepdims=True))
        roots += _SINGLE_STEP * adam.step("root", by_root)
        roots *= is_free > 0
        relay = np.clip(relay + _OWN_STEP * adam.step("relay", by_relay), 0, most_relay)
        point = Point(line, lots, np.append(roots**2, relay))
    return point


class _Adam:
    """Steps of about unit length in each variable, which shrink to nothing over `num_steps`."""

    def __init__(self, num_steps: int) -> None:
        self._num_steps, self._done = num_steps, 0
        self._moments: dict[str, tuple[Floats, Floats]] = {}

    def advance(self) -> None:
        self._done += 1

    def step(self, name: str, slopes: Floats) -> Floats:
        done = self._done
        mean, square = self._moments.setdefault(name, (0 * slopes, 0 * slopes))
        mean += (1 - _MOMENTUM) * (slopes - mean)
        square += (1 - _MEMORY) * (slopes**2 - square)
        length = min(done / _WARM_UP, 1) * (1 - done / self._num_steps) ** _DECAY
        spread = np.sqrt(square / (1 - _MEMORY**done)) + 1e-12
        return length / (1 - _MOMENTUM**done) * mean / spread


def _evaluate(
    subproblems: Sequence[Subproblem], prices: Prices, smoothing: float
) -> tuple[float, Prices]:
    """The smoothed bound, and its slope in each price."""
    logging.getLogger("substock").info("Bounding the cost: looking for prices")
    stationary, slopes = subproblems[0].queue.stationary, prices.zeros()
    bound = sum(problem.cost(prices, smoothing, slopes) for problem in subproblems)
    busy = np.clip(0.5 + prices.line / smoothing, 0, 1)
    income = np.where(busy < 1, 0.5 * smoothing * busy**2, prices.line)
    return bound - float(stationary @ income), slopes._replace(line=slopes.line - stationary * busy)
