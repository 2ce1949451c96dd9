"""A plant's products as the decomposition sees them: in lots, and in the plant's natural units.

Time is counted in mean production times, and money so that a typical cost rate is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Floats, Integers
from formulations.plant import Plant, Product
from heuristics.bounds.conditions import demanded_products


class Item(NamedTuple):
    """One product. Orders and inbound conversions are listed in parallel arrays."""

    position: int  # among the items
    holding_cost: float
    backorder_cost: float
    lost_sale_cost: float
    loses_sales: bool
    needs_stock: bool  # to be converted into another product
    production_rate: float
    outbound_rate: float  # of the fastest conversion out of this product
    order_sizes: Integers
    order_rates: Floats
    order_jumps: Integers  # how far the order raises the reference queue
    sources: Integers  # cheapest conversion first
    inbound_rates: Floats
    inbound_costs: Floats

    @property
    def demand_rate(self) -> float:
        """Lots demanded per time unit."""
        return float(self.order_sizes @ self.order_rates)

    @property
    def largest_order(self) -> int:
        """The most lots that leave the stock at once."""
        return int(self.order_sizes.max(initial=1))

    @property
    def shortage_cost(self) -> float:
        """Roughly what a lot that is short costs during one production time."""
        return self.backorder_cost + self.lost_sale_cost

    def rounded(self) -> "Item":
        """The item in single precision, where a change of units leaves no trace."""
        return Item(*(_single(field) for field in self))  # type: ignore[arg-type]


def items_of(plant: Plant, speeds: Floats) -> tuple[list[Item], float]:
    """The products that are demanded or converted, and the user's cost rate for 1 of theirs.

    `speeds` are the production rates that the reference queue assumes.
    """
    demand = np.array([product.demand_rate for product in plant.products])
    mean_rate = float(demand.sum() / (demand / speeds).sum())
    lot_rate = mean_rate / plant.lot_size  # of our time units in one of the user's
    demanded = demanded_products(plant)
    holding = np.mean([p.holding_cost for p in demanded])
    shortage = np.mean([p.backorder_cost or lot_rate * (p.lost_sale_cost or 0.0) for p in demanded])
    money = math.sqrt(holding * (holding + shortage))
    ends = np.array(list(plant.pairs), np.int32).reshape(-1, 2)
    rates, costs = np.array(list(plant.pairs.values()), float).reshape(-1, 2).T
    active = demand > 0
    active[ends] = True
    position = (active.cumsum() - 1).astype(np.int32)
    outbound = np.zeros(len(active))
    np.maximum.at(outbound, ends[:, 0], rates)
    ranked = np.lexsort((costs, ends[:, 1]))
    starts = np.searchsorted(ends[ranked, 1], np.arange(len(active) + 1))
    items: list[Item] = []
    for i in np.flatnonzero(active).tolist():
        product, inbound = plant.products[i], ranked[starts[i] : starts[i + 1]]
        items.append(
            Item(
                len(items),
                product.holding_cost / money,
                (product.backorder_cost or 0.0) / money,
                (product.lost_sale_cost or 0.0) * lot_rate / money,
                product.loses_sales,
                plant.source_needs_stock or product.loses_sales,
                (product.production_rate or 0.0) / mean_rate,
                float(outbound[i]) / mean_rate,
                *_orders(product, mean_rate, float(speeds[i])),
                position[ends[inbound, 0]],
                rates[inbound] / mean_rate,
                costs[inbound] * lot_rate / money,
            )
        )
    return items, money * plant.lot_size


def _orders(product: Product, mean_rate: float, speed: float) -> tuple[Integers, Floats, Integers]:
    """Each order adds its work to the reference queue, rounded up or down at random."""
    sizes = product.order_sizes or {1: 1.0}
    mean = math.fsum(size * chance for size, chance in sizes.items())
    orders = []
    for size, chance in sizes.items():
        rate = product.demand_rate / mean_rate * chance / mean
        jump, rest = divmod(round(min(size * mean_rate / speed, 1e6), 4), 1)
        orders += [(size, rate * (1 - rest), jump), (size, rate * rest, jump + 1)]
    lots, rates, jumps = np.array([order for order in orders if order[1] > 0]).reshape(-1, 3).T
    return lots.astype(np.int32), rates.copy(), jumps.astype(np.int32)


def _single(field: object) -> object:
    if isinstance(field, float):
        return float(np.float32(field))
    if isinstance(field, np.ndarray) and field.dtype == np.float64:
        return field.astype(np.float32).astype(np.float64)
    return field
