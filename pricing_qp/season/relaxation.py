"""The season with demand replaced by its mean, as convex programs in CVXPY.

Without randomness one set of prices serves the whole season. Let z = 1 / crowding, and let y_i be
product i's sales for each unit of traffic and popularity, so that y_i = a_i z. Its price is then
p_i = p⁰_i (1 − log(y_i / (s_i z)) / e_i), and its revenue p_i y_i is concave in (y_i, z): a linear
term less a relative entropy, which is an exponential cone. The constraints are linear:

    (1 − θ) z + θ Σ y_i / Σ s_i ≤ 1,        total traffic · g_i · y_i ≤ stock_i.

The duals of the second value a piece of each stock (Gallego and van Ryzin, 1997). Over the listed
discounts alone, with a share of the season at each, the same program is linear.
"""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from formulations.errors import SolverError
from formulations.season.demand import Demand, Floats

_FLATTEST = 1e-3  # a smaller growth of appeal over the whole list is taken as this


class MeanPlan(NamedTuple):
    """By product: the best price, the average appeal while in stock or not, and a piece's value."""

    prices: Floats
    appeal: Floats
    piece_values: Floats


def plan_for_mean_demand(demand: Demand) -> MeanPlan:
    """Solve the program over all prices between each product's highest and lowest allowed.

    Every product must have stock and appeal, and the season some traffic.
    """
    rows = np.arange(len(demand.stock))
    top, least = demand.prices[rows, demand.floor], demand.appeal[rows, demand.floor]
    growth = np.maximum(np.log(demand.appeal[:, -1] / least), _FLATTEST)
    slope = (top - demand.prices[:, -1]) / growth  # p⁰ / e
    volume = demand.traffic.sum() * demand.popularity * least
    money = float(np.minimum(volume, demand.stock) @ top) / len(rows)

    # Sales are in units of the appeal at the highest price, which keeps the numbers near 1.
    sales, share = cp.Variable(len(rows), nonneg=True), cp.Variable(nonneg=True)
    given_away = cp.pos(cp.rel_entr(sales, share * np.ones(len(rows))))
    stock = cp.multiply(volume / demand.stock, sales) <= 1
    problem = cp.Problem(
        cp.Maximize(
            (volume * (top - demand.salvage) / money) @ sales
            - (volume * slope / money) @ given_away
        ),
        [
            stock,
            demand.outside * share + demand.weight * least @ sales <= 1,
            cp.multiply(np.exp(-growth), sales) <= share,
        ],
    )
    _solve(problem)
    lift = np.maximum(np.asarray(sales.value), 0) / max(float(np.asarray(share.value)), 1e-300)
    prices = top - slope * np.log(np.clip(lift, 1, np.exp(growth)))
    scarcity = np.maximum(stock.dual_value, 0) * money / demand.stock
    return MeanPlan(prices, least * np.minimum(lift, np.exp(growth)), demand.salvage + scarcity)


def listed_piece_values(demand: Demand, popularity: Floats) -> Floats:
    """The value of a piece in the program over the listed discounts, by product and scenario.

    `popularity` holds each product's equally likely values, by product and scenario.
    """
    count, scenarios = popularity.shape
    product = np.repeat(np.arange(count), scenarios)
    appeal = (demand.appeal * demand.allowed)[product]
    volume = demand.traffic.sum() * popularity.reshape(-1, 1) * appeal
    pieces = demand.stock[product]
    margins = (demand.prices - demand.salvage[:, None])[product]
    money = float((np.minimum(volume, pieces[:, None]) * demand.prices[product]).max(axis=1).mean())

    spells, share = cp.Variable(appeal.shape, nonneg=True), cp.Variable(nonneg=True)
    stock = cp.sum(cp.multiply(volume / pieces[:, None], spells), axis=1) <= 1
    crowding = cp.sum(cp.multiply(demand.weight * appeal / scenarios, spells))
    problem = cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(volume * margins / money, spells))),
        [stock, cp.sum(spells, axis=1) <= share, demand.outside * share + crowding <= 1],
    )
    _solve(problem)
    scarcity = np.maximum(stock.dual_value, 0) * money / pieces
    return demand.salvage[:, None] + scarcity.reshape(count, scenarios)


def _solve(problem: cp.Problem) -> None:
    """A rough answer will do: it starts a search, or enters a bound that holds for any values."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        for solver in (cp.CLARABEL, cp.SCS):
            try:
                problem.solve(solver=solver)
            except cp.SolverError:
                continue
            if problem.status in cp.settings.SOLUTION_PRESENT:
                return
    raise SolverError(
        "the convex program of this season could not be solved. Look for a price, stock or "
        "elasticity that is many orders of magnitude from the others."
    )
