"""One product of a preemptive priority queue with base stocks (Töre 2015, section 4.2).

With the production rate as the unit, let l be the product's demand and A that of all products
ahead of it. Then q_j, the chance of j own orders in a busy period of those ahead, and the law of
the product's shortfall Y follow from

    R = √((A + l + 1)² − 4A),   q_0 = 2 / (A + l + 1 + R),
    q_j = (A Σ_{t=1..j−1} q_t q_{j−t} + l q_{j−1}) / R,
    r_0 = 1 − A − l,   r_j = A Σ_{t<j} r_t (1 − q_0 − … − q_{j−1−t}) + l r_{j−1},
    P(Y = j) = r_{j+1} / l,   E Y = l / ((1 − A)(1 − A − l)).

With F the distribution function of Y, the base stock S is the least j with F(j) ≥ b / (h + b), and
the product costs (h + b) Σ_{j<S} F(j) + b (E Y − S).
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.errors import InputError
from formulations.mdp.events import Floats

MOST_LEVELS = 30_000


class Shortfall(NamedTuple):
    """A product's base stock and cost, with P(Y = j) and q_j for j up to the base stock or more."""

    base_stock: int
    cost: float
    chances: Floats
    busy_orders: Floats


def workspace() -> Floats:
    """Room for the recursions."""
    return np.empty((3, MOST_LEVELS + 2))


@kernel
def _recur(load: float, ahead: float, fractile: float, work: Floats) -> tuple[int, float]:
    """The least S with F(S) ≥ fractile, and Σ_{j<S} F(j)."""
    q, tail, r = work[0], work[1], work[2]
    root = math.sqrt((ahead + load + 1) ** 2 - 4 * ahead)
    q[0] = 2 / (ahead + load + 1 + root)
    # This is 1 − q_0, in a form that loses no digits when the load is tiny.
    tail[0] = 2 * load / (1 - ahead + load + root)
    r[0] = 1 - ahead - load
    below, on_hand = 0.0, 0.0
    for j in range(MOST_LEVELS):
        waiting, split = 0.0, 0.0
        for t in range(j + 1):
            waiting += r[t] * tail[j - t]
        r[j + 1] = ahead * waiting + load * r[j]
        below += r[j + 1] / load
        if below >= fractile:
            return j, on_hand
        on_hand += below
        for t in range(1, j + 1):
            split += q[t] * q[j + 1 - t]
        q[j + 1] = (ahead * split + load * q[j]) / root
        tail[j + 1] = max(tail[j] - q[j + 1], 0.0)
    return MOST_LEVELS, on_hand


@kernel
def product_cost(load: float, ahead: float, holding: float, backlog: float, work: Floats) -> float:
    """The product's cost at its best base stock."""
    if load == 0:
        return 0.0
    level, on_hand = _recur(load, ahead, backlog / (holding + backlog) - 1e-12, work)
    mean = load / ((1 - ahead) * (1 - ahead - load))
    return (holding + backlog) * on_hand + backlog * (mean - level)


def shortfall(
    load: float, ahead: float, holding: float, backlog: float, *, whole: bool = False
) -> Shortfall:
    """Solve one product. With `whole`, its chances go on until less than 1e-10 is left."""
    if load == 0:
        return Shortfall(0, 0.0, np.ones(1), np.ones(1))
    work = workspace()
    cost = product_cost(load, ahead, holding, backlog, work)
    last = level = _recur(load, ahead, backlog / (holding + backlog) - 1e-12, work)[0]
    if level == MOST_LEVELS:
        raise InputError(
            f"the priority queue needs a base stock of more than {MOST_LEVELS:,} lots. "
            "Use a larger lot_size."
        )
    if whole:
        last = max(level, min(_recur(load, ahead, 1 - 1e-10, work)[0], MOST_LEVELS - 1))
    return Shortfall(level, cost, work[2, 1 : last + 2] / load, work[0, : last + 1].copy())


def moments(load: float, ahead: float) -> tuple[float, float]:
    """The mean and the variance of the shortfall."""
    free, idle = 1 - ahead, 1 - ahead - load
    mean = load / (free * idle)
    return mean, 2 * load**2 * (1 / (free * idle) ** 2 + ahead / (free**3 * idle)) + mean - mean**2
