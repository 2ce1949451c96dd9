"""A plant with changeovers as products that decide alone, and the prices that tie them together.

Every price is the Lagrange multiplier of a constraint that all policies meet on average:

- the line is set up for one product, or changing into one;
- the line leaves each product as often as it enters it;
- each product's lots are converted as often as others receive them;
- the service limits hold;
- the products' stocks and backorders cost at least what one pooled stock would.
"""

from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant import Plant
from heuristics.bounds.changeovers.iteration import Usage
from heuristics.bounds.changeovers.product import PricedProduct
from heuristics.bounds.changeovers.solver import Solver
from heuristics.bounds.conditions import active_products
from heuristics.bounds.items import Item, items_of

_POOLED_SHARE = 0.95  # of the lowest costs; each product must keep some of its own
LINE, STOCK, CONVERSIONS, POOLED, _NUM_SINGLE = range(5)


class Places(NamedTuple):
    """Where each product's prices stand in the vector of all prices, after the single ones."""

    lots: np.ndarray
    unserved: np.ndarray
    exits: np.ndarray
    fees: np.ndarray  # these follow from the others, by `Relaxation.with_fees`


class Relaxation:
    """The plant in natural units. `unit` is the user's cost rate for 1 of them."""

    def __init__(self, plant: Plant) -> None:
        products = active_products(plant)
        fastest = max(product.production_rate or 0.0 for product in products)
        self.items, self.unit = items_of(plant, np.full(len(plant.products), fastest))
        count, lot_rate = len(products), fastest / plant.lot_size
        self.phases = plant.phases
        self.places = Places(*(_NUM_SINGLE + np.arange(4 * count).reshape(4, count)))

        # A product that is neither demanded nor converted can still be a stop on a detour.
        active = [plant.names.index(product.name) for product in products]
        order = active + sorted(set(range(len(plant.products))) - set(active))
        self.times = plant.changeover_times[np.ix_(order, active)] * lot_rate
        self.costs = plant.changeover_costs[np.ix_(order, active)] * lot_rate / self.unit
        self.is_changeover = ~np.eye(len(order), count, dtype=bool)

        # What the prices earn whatever the products do, and how low and high each can be.
        self.income = np.zeros(_NUM_SINGLE + 4 * count)
        self.lowest, self.highest = np.zeros_like(self.income), np.zeros_like(self.income)
        self.income[LINE] = -1.0
        self.highest[[LINE, *self.places.fees]] = np.inf if len(order) > 1 else 0.0
        self.highest[self.places.exits] = np.inf if count > 1 else 0.0
        caps = {
            STOCK: (plant.limits.max_average_stock, plant.lot_size),
            CONVERSIONS: (plant.limits.max_conversion_rate, fastest),
        }
        for item, product in zip(self.items, products, strict=True):
            if item.outbound_rate > 0:
                place = self.places.lots[item.position]
                self.lowest[place], self.highest[place] = -np.inf, np.inf
            if product.min_fill_rate:
                unserved = (1 - product.min_fill_rate) * item.demand_rate
                caps[self.places.unserved[item.position]] = (unserved, 1.0)
        for place, (cap, pieces) in caps.items():
            if cap is not None:
                self.income[place], self.highest[place] = -cap / pieces, np.inf

        self.pooled_costs = (0.0, 0.0)
        if count > 1 and not any(item.loses_sales and item.demand_rate for item in self.items):
            pooled = self._pooled()
            self.pooled_costs = pooled.holding_cost, pooled.backorder_cost
            self.income[POOLED] = max(Solver(pooled).certified(pooled), 0.0)
            self.highest[POOLED] = _POOLED_SHARE

    def with_fees(self, prices: Floats) -> Floats:
        """The prices within their limits, with the highest fees that no changeover undercuts."""
        prices = np.clip(prices, self.lowest, self.highest)
        count = len(self.items)
        changeovers = np.where(self.is_changeover, self.costs + prices[LINE] * self.times, np.inf)
        exits = np.minimum(prices[self.places.exits], changeovers[:count].min(axis=1))
        changeovers[:count] -= exits[:, None]
        prices[self.places.exits] = exits
        prices[self.places.fees] = np.nan_to_num(exits + changeovers.min(axis=0), posinf=0.0)
        return prices

    def priced(self, item: Item, prices: Floats) -> PricedProduct:
        """The item's own problem at these prices."""
        own, lots = item.position, prices[self.places.lots]
        times = self.times[self.is_changeover[:, own], own]
        holding, backorder = prices[POOLED] * np.array(self.pooled_costs)
        return PricedProduct(
            item.holding_cost - holding + prices[STOCK],
            max(item.backorder_cost - backorder, 0.0),
            item.lost_sale_cost + prices[self.places.unserved[own]],
            item.loses_sales,
            item.needs_stock,
            item.order_sizes,
            item.order_rates,
            self.phases,
            lot_times=(1 / item.production_rate,) * 2,
            changeover_times=(times.min(), times.max()) if len(times) else (0.0, 0.0),
            line_price=prices[LINE],
            fee=prices[self.places.fees[own]],
            selling_price=lots[own],
            selling_rate=item.outbound_rate,
            buying_prices=item.inbound_costs + lots[item.sources] + prices[CONVERSIONS],
            buying_rates=item.inbound_rates,
        )

    def gradient(self, item: Item, usage: Usage) -> Floats:
        """The slope of the item's cost in each price."""
        slopes, own = np.zeros_like(self.income), item.position
        slopes[[LINE, STOCK, CONVERSIONS]] = usage.set_up, usage.on_hand, usage.bought.sum()
        slopes[POOLED] = -np.dot(self.pooled_costs, (usage.on_hand, usage.backorders))
        slopes[self.places.lots[item.sources]] = usage.bought
        slopes[self.places.lots[own]] = -usage.sold
        slopes[self.places.unserved[own]] = usage.unserved
        slopes[self.places.fees[own]] = usage.changeovers
        return slopes

    def _pooled(self) -> PricedProduct:
        """One product with all the orders and the lowest costs, and any product's lot time."""
        items = self.items
        sizes, kinds = np.unique(
            np.concatenate([i.order_sizes for i in items]), return_inverse=True
        )
        rates = np.bincount(kinds, np.concatenate([item.order_rates for item in items]))
        lot_times = [1 / item.production_rate for item in items]
        return PricedProduct(
            min(item.holding_cost for item in items),
            min(item.backorder_cost for item in items if not item.loses_sales),
            shortage_cost=0.0,
            loses_sales=False,
            needs_stock=True,
            order_sizes=sizes,
            order_rates=rates.astype(float),
            phases=self.phases,
            lot_times=(min(lot_times), max(lot_times)),
        )
