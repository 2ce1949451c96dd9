"""What the tuned policy needs to know of a plant, worked out once."""

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.events import NONE, UNLIMITED, Floats, Records
from formulations.mdp.model import Model
from formulations.plant import Plant
from heuristics.rules.line import Line

_MOST_HOPS = 4
_CROWDED = 0.85  # the load at which an overloaded line is taken to run once it is relieved


class Workload(Line):
    """A one-echelon model's demand, as the line sees it.

    Attributes
    ----------
    order_rates, lumpiness
        By product: orders per time unit, and E[s (s + 1)] / (2 E s) for the order size s.
    loads, load
        The shares of the line's time, scaled down where conversions or lost sales relieve it.
    hops
        The longest chain of conversions through which a faster product may stand in; 0 if none.
    """

    def __init__(self, plant: Plant, model: Model) -> None:
        super().__init__(plant, model)
        count = model.num_products
        self.orders = orders = model.options[model.is_demand]
        self.order_rates = np.bincount(orders["source"], orders["rate"], count).astype(np.float64)
        pairs = orders["rate"] * orders["taken"] * (orders["taken"] + 1.0) / 2
        demand = np.where(self.demand > 0, self.demand, 1.0)
        self.lumpiness = np.maximum(np.bincount(orders["source"], pairs, count) / demand, 1.0)
        self.loses_sales = model.stocks["loses_sales"].copy()
        self.lost_sale_cost = model.stocks["shortage_cost"].copy()
        self.direct_load = float(self.loads.sum())
        self.cheapest = self.pairs["cost"].min(axis=1)

        linked = self.pairs["option"] != NONE
        self.is_source = linked.any(axis=0)
        self.source_above = np.where(linked, self.pairs["source_above"], UNLIMITED).min(axis=0)
        self.hops = int((linked & (self.production[None, :] > self.production[:, None])).any())
        if self.hops and (count <= 8 or linked.sum() < count * (count - 1)):
            self.hops = min(count - 1, _MOST_HOPS)

        self.load = min(self.direct_load, max(model.load, _CROWDED))
        if self.hops and not self.loses_sales.any():
            self.load = (self.load + model.load) / 2
        self.loads = self.loads * (self.load / (self.direct_load or 1.0))

    def tails(self, times: Floats, width: int) -> Floats:
        """P(D + s > x) by product and x < `width`.

        D is the demand during an exponential time with the product's mean, and s one more order.
        """
        ratios = self.order_rates * times / (1 + self.order_rates * times)
        if (self.orders["taken"] == 1).all():
            return ratios[:, None] ** np.arange(width)
        tails = np.zeros((len(ratios), width))
        _lumpy_tails(self.orders, self.order_rates, ratios, tails)
        return tails


@kernel
def _lumpy_tails(orders: Records, order_rates: Floats, ratios: Floats, tails: Floats) -> None:
    for level in range(tails.shape[1]):
        for order in orders:
            k, left = order["source"], level - order["taken"]
            beyond = 1.0 if left < 0 else ratios[k] * tails[k, left]
            tails[k, level] += order["rate"] / order_rates[k] * beyond
