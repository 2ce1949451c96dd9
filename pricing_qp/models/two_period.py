"""The two-period profit as a piecewise quadratic in both slacks and the opening price.

Prices and costs are measured above the salvage value. In an outcome with the net stocks K = s − e,
let L and H be the lesser and the greater, and u = g p − β L. The second period earns

    piece  where                              second price    sales
    d0     H ≤ 0                              none            0
    d1     L ≤ 0, H ≥ u/2                     u / 2g          u/2
    d2     L ≤ 0 ≤ H ≤ u/2                    (u − H) / g     H
    b1     L ≥ a p/2                          p/2             a p
    b2     a p/3 ≤ L ≤ a p/2                  p − L/a         2 L
    b3     0 ≤ L ≤ a p/3, H + L/2 ≥ a p/2     (p + L/a) / 2   (L + a p) / 2
    b4     0 ≤ L, H + L/2 ≤ a p/2             p − H/a         L + H

Either product can be L, which makes 13 pieces. Revenue drops as L rises through 0, and L = 0 takes
the higher value. So the pieces can all be closed: a b piece undervalues that face, and its
neighbour values it rightly. After Töre (2015), chapter 7.
"""

import itertools

import numpy as np

from formulations.market.demand import Demand, Floats
from pricing_qp.geometry.piecewise import FIRST, ONE, SECOND, THIRD, Pieces, Piecewise, times
from pricing_qp.models import second_period

_SNAP = 1e-6  # of the scaled variables: wider than any solver's tolerance


def pieces(beta: float) -> Pieces:
    """The 13 pieces in (K_1, K_2, a p), as a times: second revenue less first sales lost."""
    most, ratio = THIRD, 1 + beta
    found = [([-FIRST, -SECOND], times(most, FIRST + SECOND))]
    for low, high in ((FIRST, SECOND), (SECOND, FIRST)):
        lone, lost = ratio * most - beta * low, times(most, low)
        ordered, spare = high - low, high + low / 2 - most / 2
        found += [
            ([-low, high - lone / 2], lost + times(lone, lone) / (4 * ratio)),
            ([-low, high, lone / 2 - high], lost + times(high, lone - high) / ratio),
            ([ordered, low - most / 2], times(most, most) / 2),
            ([ordered, low - most / 3, most / 2 - low], times(2 * low, most - low)),
            ([low, most / 3 - low, spare], times(low + most, low + most) / 4),
            ([ordered, low, -spare], times(low + high, most - high)),
        ]
    return Pieces.of(found)


def piecewise(demand: Demand) -> Piecewise:
    """The profit in x: two slacks, and the price's way from its floor to its cap."""
    beta, slope, salvage = demand.cross_price, float(demand.slopes[0]), demand.salvage
    shocks, probabilities = demand.distinct_outcomes()
    base = demand.base - slope * salvage
    unit = float((base + np.maximum(shocks.max(axis=0), 0)).max())
    base, shocks, span = base / unit, shocks / unit, demand.cap - salvage
    price = (demand.floor - salvage) * ONE + (demand.cap - demand.floor) * THIRD
    most, scale = price * slope / unit, unit / (slope * span)

    lower = most - base[:, None] * ONE
    stock = np.array([FIRST, SECOND]) - lower
    # The pieces take off what the first period cannot supply.
    wanted = (probabilities @ shocks).sum() * ONE - lower.sum(axis=0)
    common = (times(price, wanted) - times(ONE, (demand.costs - salvage) @ stock)) / span

    own, terms = pieces(beta), []
    for (first, second), chance in zip(shocks, probabilities, strict=True):
        net = np.array([FIRST - first * ONE, SECOND - second * ONE, most, ONE])
        terms.append(Pieces(own.conditions @ net, chance * scale * (net.T @ own.forms @ net)))

    # No outcome sells more than this, even if the other product is not stocked at all.
    peak = shocks.max(axis=0)
    upper = peak + ((1 + beta) / scale + beta * (base + peak)[::-1]) / 2
    to_plan = np.array([*(unit * stock), price + salvage * ONE, ONE])
    return Piecewise(
        (common + common.T) / 2, terms, lower, upper[:, None] * ONE, to_plan, unit * span
    )


def plan_at(demand: Demand, problem: Piecewise, point: Floats) -> tuple[float, Floats]:
    """The price and slacks at a solver's point, moved onto any shock level that it nearly hits.

    A slack that is a rounding error too large would fall off the jump.
    """
    unit, cap = problem.to_plan[0, 0], demand.cap
    price = cap if point[2] > 1 - 1e-10 else max(float(problem.to_plan[2] @ point), demand.floor)
    empty = -demand.at(price)
    slack = np.maximum(unit * point[:2], empty)
    choices = []
    for own, levels, none in zip(slack.tolist(), demand.levels.T.tolist(), empty, strict=True):
        near = sorted({*levels, float(none)}, key=lambda level: (level == none, abs(level - own)))
        choices.append([*(v for v in near if abs(v - own) <= _SNAP * unit), own])
    slacks = np.array(list(itertools.product(*choices)))
    if len(slacks) == 1:
        return price, slack
    profits = second_period.profit(demand, price, slacks)
    return price, slacks[np.argmax(profits >= profits.max() - 1e-14 * problem.money)]
