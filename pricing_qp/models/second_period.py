"""The best second price, and the profit of a two-period plan, straight from the demand curves.

After the first period product i has the net stock K_i = s_i − e_i, and is sold out if K_i ≤ 0.
With a = 1 − β, g = 1 − β² and prices p then q, demand in the second period is

    a (p − q)               for each product, if both are in stock,
    g (p − q) − β K_j       for the one in stock, if j is sold out.

Revenue above the salvage value is concave in q, so its peak has a closed form. Every function
takes arrays of plans, whose last axis runs over the two products where there is one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from formulations.market.demand import Demand, Floats

SOLD_OUT = 1e-10  # of a product's size: less than this is rounding, not stock


@dataclass(frozen=True, eq=False)
class Markdown:
    """The second period at its best price, which is NaN if nothing is left to sell.

    `gain` is what the sales bring in above their salvage value.
    """

    price: Floats
    demand: Floats
    sales: Floats
    gain: Floats


def net_stock(demand: Demand, slack: Floats) -> Floats:
    """K in each outcome, on a new last axis but one."""
    net = slack[..., None, :] - demand.shocks
    return np.where(np.abs(net) <= SOLD_OUT * demand.sizes, 0.0, net)


def markdown(demand: Demand, price: ArrayLike, net: Floats) -> Markdown:
    """The best second period after opening at `price` and being left with `net`."""
    beta, slope = demand.cross_price, float(demand.slopes[0])
    lone_slope = slope * (1 + beta)
    margin = np.asarray(price, dtype=float) - demand.salvage
    low, high = np.minimum(net[..., 0], net[..., 1]), np.maximum(net[..., 0], net[..., 1])

    most = slope * margin
    each = np.minimum(most / 2, np.maximum(low, np.minimum((most - low) / 2, high)))
    lone_most = lone_slope * margin - beta * low
    lone = np.minimum(high, lone_most / 2)
    second = np.where(low > 0, margin - each / slope, (lone_most - lone) / lone_slope)
    wanted = np.where(net > 0, np.where(low > 0, each, lone)[..., None], 0.0)
    sales = np.minimum(wanted, np.maximum(net, 0))
    return Markdown(
        np.where(high > 0, second + demand.salvage, np.nan),
        wanted,
        sales,
        second * (sales[..., 0] + sales[..., 1]),
    )


def profit(demand: Demand, price: ArrayLike, slack: Floats) -> Floats:
    """The expected profit of both periods, with the best second price in every outcome."""
    price = np.asarray(price, dtype=float)
    net, stock = net_stock(demand, slack), demand.at(price) + slack
    left = np.maximum(net, 0).sum(axis=-1)
    opening = price[..., None]
    change = markdown(demand, opening, net).gain - (opening - demand.salvage) * left
    return ((opening - demand.costs) * stock).sum(axis=-1) + change @ demand.probabilities
