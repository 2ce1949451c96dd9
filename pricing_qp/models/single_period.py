"""One period, any number of products: the exact optimum by one sort.

Prices and costs are measured above the salvage value. Think of a product's stock in layers: the
first covers its least demand, A − a p + e_0, and layer k the step from shock e_(k−1) to e_k. A
layer sells with the probability t_k that the shock reaches e_k, so it pays exactly if p t_k > c.
Between two neighbouring thresholds c / t_k the stocked layers are fixed, and profit is a concave
parabola in p. The best of their peaks, each kept within its interval, is the optimum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from formulations.market.demand import Demand, Floats

_TIE = 1e-12  # a layer that only breaks even is not stocked


@dataclass(frozen=True, eq=False)
class Intervals:
    """Ranges of the price, on each of which profit is `curve` · (p², p, 1)."""

    low: Floats
    high: Floats
    curve: Floats
    best_price: Floats
    best_profit: Floats

    @property
    def best(self) -> int:
        """The interval of the optimum; of equally good ones, the cheapest."""
        return int(np.argmax(self.best_profit >= self.best_profit.max() * (1 - 1e-14)))


def intervals(demand: Demand) -> Intervals:
    """Cut the range of prices wherever the best stock changes."""
    salvage, reach = demand.salvage, _reach(demand)
    costs = demand.costs - salvage
    depth = np.diff(demand.levels, axis=0, prepend=[demand.slopes * salvage - demand.base])
    terms = np.stack([np.zeros_like(depth), reach * depth, -costs * depth], axis=-1)
    terms[0, :, 0] -= demand.slopes
    terms[0, :, 1] += demand.slopes * costs
    pays = (reach * (demand.cap - salvage) > costs) & (depth > 0)
    starts = np.broadcast_to(costs, reach.shape)[pays] / reach[pays]
    order = starts.argsort()
    low, curve = starts[order], terms[pays][order].cumsum(axis=0)
    high = np.append(low[1:], demand.cap - salvage)
    low, high, curve = low[high > low], high[high > low], curve[high > low]
    square, linear, constant = curve.T
    peak = np.clip(-linear / (2 * square), low, high)
    from_zero = [
        square,
        linear - 2 * square * salvage,
        constant - (linear - square * salvage) * salvage,
    ]
    return Intervals(
        low + salvage,
        high + salvage,
        np.column_stack(from_zero),
        np.where(peak < demand.cap - salvage, peak + salvage, demand.cap),
        (square * peak + linear) * peak + constant,
    )


def best_slack(demand: Demand, price: float) -> Floats:
    """Each product's best slack at this price. One that cannot earn its cost gets no stock."""
    pays = _reach(demand) * (price - demand.salvage) > (demand.costs - demand.salvage) * (1 + _TIE)
    return np.where(pays, demand.levels, -demand.at(price)).max(axis=0)


def best_plan(demand: Demand) -> tuple[float, Floats]:
    """The best price and slacks."""
    found = intervals(demand)
    price = float(found.best_price[found.best])
    return price, best_slack(demand, price)


def expected(demand: Demand, price: ArrayLike, slack: Floats) -> tuple[Floats, Floats, Floats]:
    """Each product's expected sales, overstock and understock, for one plan or an array."""
    net = slack[..., None, :] - demand.levels
    overstock = (demand.chances * np.maximum(net, 0)).sum(axis=-2)
    understock = (demand.chances * np.maximum(-net, 0)).sum(axis=-2)
    covered = (demand.chances * np.minimum(slack[..., None, :], demand.levels)).sum(axis=-2)
    return np.maximum(demand.at(price) + covered, 0), overstock, understock


def profit(demand: Demand, price: ArrayLike, slack: Floats) -> Floats:
    """The expected profit of one plan or an array of them."""
    sales, overstock, _ = expected(demand, price, slack)
    margin = np.asarray(price, dtype=float)[..., None] - demand.costs
    return (margin * sales - (demand.costs - demand.salvage) * overstock).sum(axis=-1)


def _reach(demand: Demand) -> Floats:
    reach = np.minimum(demand.chances[::-1].cumsum(axis=0)[::-1], 1.0)
    reach[0] = 1.0
    return reach
