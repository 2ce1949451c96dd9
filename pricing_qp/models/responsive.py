"""Responsive pricing: stock two products, see the shocks, then set one price for one period.

Prices and costs are measured above the salvage value. In an outcome let V_i be the demand at that
price of zero, and y = a p the demand that the price drives away, at most m = min V_i. Revenue is

    y Σ min(I_i, V_i − y) / a,

which is concave in y. Product i sells out while y ≤ T_i = V_i − I_i. With T_l ≤ T_h, the peak is
at T_l, (I_h + V_l)/2, T_h, (V_1 + V_2)/4 or m, so profit is piecewise quadratic in the stocks.
The thesis has two identical products with equal stocks; here they may differ.
"""

import numpy as np

from formulations.market.demand import Demand, Floats
from pricing_qp.geometry.piecewise import FIRST, ONE, SECOND, THIRD, Pieces, Piecewise, times


def respond(demand: Demand, stock: Floats) -> tuple[Floats, Floats]:
    """The best price in each outcome and each product's demand at it, for an array of stocks."""
    potential, stock = demand.at(demand.salvage) + demand.shocks, stock[..., None, :]
    limits = potential - stock
    low, high = limits.min(axis=-1), limits.max(axis=-1)
    between = np.clip((potential.sum(axis=-1) - high) / 2, low, high)
    driven = np.minimum(
        np.maximum(between, potential.sum(axis=-1) / 4 * (between >= high)), potential.min(axis=-1)
    )
    return driven / demand.slopes[0] + demand.salvage, potential - driven[..., None]


def profit(demand: Demand, stock: Floats) -> Floats:
    """The expected profit of one pair of stocks or an array of them."""
    price, wanted = respond(demand, stock)
    gain = (price - demand.salvage) * np.minimum(wanted, stock[..., None, :]).sum(axis=-1)
    return gain @ demand.probabilities - stock @ (demand.costs - demand.salvage)


def pieces(potential: Floats) -> Pieces:
    """The pieces of a times the revenue in (I_1, I_2), in an outcome with V = `potential`."""
    total, cap = potential.sum() * ONE, potential.min() * ONE
    free = np.minimum(total / 4, cap)  # the best y with ample stock
    limits = potential[:, None] * ONE - (FIRST, SECOND)
    found = [([free - limits[0], free - limits[1]], times(free, total - 2 * free))]
    for low, high in (limits, limits[::-1]):
        peak = (total - high) / 2
        found += [
            ([high - low, low - peak], times(low, FIRST + SECOND)),
            ([peak - low, high - peak, cap - peak], times(peak, peak)),
            ([high - low, peak - high, high - free, cap - high], times(high, total - 2 * high)),
            ([peak - cap, high - cap], times(cap, 2 * peak - cap)),
        ]
    return Pieces.of(found)


def piecewise(demand: Demand) -> Piecewise:
    """The profit in x: the two stocks, and a third variable that nothing depends on."""
    shocks, probabilities = demand.distinct_outcomes()
    potential = demand.at(demand.salvage) + shocks
    unit, span = float(potential.max()), float(potential.min(axis=1).max() / demand.slopes[0])
    terms = []
    for own, chance in zip(map(pieces, potential / unit), probabilities, strict=True):
        terms.append(Pieces(own.conditions, own.forms * chance * unit / (demand.slopes[0] * span)))
    common = -times(ONE, (demand.costs - demand.salvage) @ np.array([FIRST, SECOND])) / span
    upper = potential.max(axis=0)[:, None] / unit * ONE
    to_plan = np.array([unit * FIRST, unit * SECOND, THIRD, ONE])
    return Piecewise((common + common.T) / 2, terms, 0 * upper, upper, to_plan, unit * span)


def stock_at(problem: Piecewise, point: Floats) -> Floats:
    """The stocks at a solver's point."""
    return np.where(point[:2] > 1e-14, problem.to_plan[:2] @ point, 0.0)
