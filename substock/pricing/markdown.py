"""The best second price for the stock that is really left."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.errors import InputError
from formulations.market import Market
from pricing_qp.models import second_period
from substock import text
from substock.pricing.inputs import Quantities, market_under, opening_price, quantities

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class SecondPrice(text.Summary):
    """The second period at its best price. It has a closed form, so it is exact up to rounding.

    Attributes
    ----------
    price
        None if both products are sold out.
    revenue, salvage
        The income from the second period's sales, and from what is still unsold after it.
    left, sales, unsold
        Pieces of each product before, in and after the second period.
    """

    market: Market
    opening_price: float
    price: float | None
    revenue: float
    salvage: float
    left: Mapping[str, float]
    sales: Mapping[str, float]
    unsold: Mapping[str, float]

    def products_frame(self) -> "pd.DataFrame":
        """One row for each product, by name."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {
            "opening_price": self.opening_price,
            "second_price": self.price,
            "revenue": self.revenue,
            "salvage": self.salvage,
            "products": self._rows(),
        }

    def __repr__(self) -> str:
        return f"<SecondPrice {self.price}: revenue {self.revenue:.9g}>"

    def __str__(self) -> str:
        if self.price is None:
            return "Both products are sold out, so there is no second price."
        salvage = f", and salvage {text.figure(self.salvage, 7)}" if self.salvage else ""
        rows = [list(row.values()) for row in self._rows()]
        return (
            f"Best second price: {text.figure(self.price, 7)} "
            f"({self.price / self.opening_price - 1:+.1%} on the opening price of "
            f"{text.figure(self.opening_price, 7)}).\n"
            f"Its sales bring in {text.figure(self.revenue, 7)}{salvage}.\n\n"
            + text.table(["product", "left", "sales", "unsold"], rows)
        )

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "left": left, "sales": self.sales[name], "unsold": self.unsold[name]}
            for name, left in self.left.items()
        ]


def second_price(market: Market, price: float, left: Quantities) -> SecondPrice:
    """Find the best price for the second period.

    Parameters
    ----------
    market
        A market of two products. Its shocks no longer matter.
    price
        The opening price that was charged.
    left
        The pieces left of each product, by name or in the products' order. For a product that sold
        out give 0, or minus the demand that was turned away, of which a part now switches.

    Raises
    ------
    InputError
        If the market has no second period, or the price is outside its range.
    """
    market = market_under(market, None)
    if market.model not in ("two-period", "late-markdown"):
        raise InputError(
            f"the {market.model} model has no second period. Use the two-period or late-markdown "
            "model."
        )
    demand, price = market.demand, opening_price(market, price)
    net = quantities(market, left, "the stock left", signed=True)
    net[np.abs(net) <= second_period.SOLD_OUT * demand.sizes] = 0.0
    best = second_period.markdown(demand, price, net)
    unsold = net.clip(0) - best.sales
    return SecondPrice(
        market,
        price,
        None if math.isnan(best.price) else float(best.price),
        float(best.gain + demand.salvage * best.sales.sum()),
        float(demand.salvage * unsold.sum()),
        *(dict(zip(market.names, v.tolist(), strict=True)) for v in (net, best.sales, unsold)),
    )
