"""A season's demand, as the arrays that every method works on.

Product i has a regular price p⁰, sales s at the regular prices and an elasticity e. At prices p,

    appeal     a_i = s_i exp(−e_i (p_i / p⁰_i − 1)),   and 0 if i is sold out as the period starts
    crowding   D   = 1 − θ + θ Σ_j a_j / Σ_j s_j,      where θ is `switching`
    mean       d_i = traffic · g_i · a_i / D.

Demand is negative binomial with the variance d + (`sales_cv` · d)², independently for products
and periods. What exceeds the stock is lost, and what is left at the end earns its salvage value.
The popularity g_i is a gamma variable that holds all season, or 1 without `popularity_cv`.

A *level* is a position in the list of discounts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.errors import InputError
from formulations.season.model import Season, SeasonProduct

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A smaller coefficient of variation changes nothing that a float can show, and divides badly.
_NEGLIGIBLE_CV = 1e-5


class Demand(NamedTuple):
    """A season in arrays. Kernels take it whole.

    Attributes
    ----------
    prices, appeal
        By product and level.
    floor
        The lowest level that each product may take now.
    popularity, uncertainty
        The mean of each product's popularity, and its variance over that mean.
    outside, weight
        Crowding is `outside + weight * appeal.sum()`.
    dispersion
        The square of `sales_cv`.
    """

    stock: Integers
    prices: Floats
    appeal: Floats
    salvage: Floats
    floor: Integers
    popularity: Floats
    uncertainty: Floats
    traffic: Floats
    outside: float
    weight: float
    dispersion: float
    markdown_only: bool

    @property
    def allowed(self) -> Flags:
        """By product and level, whether it may be chosen now."""
        return np.arange(self.prices.shape[1]) >= self.floor[:, None]

    def only(self, products: Integers) -> "Demand":
        """The same season with the other products sold out."""
        own = ("stock", "prices", "appeal", "salvage", "floor", "popularity", "uncertainty")
        return self._replace(**{key: getattr(self, key)[products] for key in own})


def demand_of(season: Season) -> Demand:
    """The season's arrays, before anything is learned about popularity."""
    for product in season.products:
        if product.stock is None:
            raise InputError(
                f"product {product.name!r}: stock is missing. Add a line stock = ..., or give a "
                "table of products and their stock with --stock."
            )
    stock, price, sales, elasticity, salvage = (
        np.array([getattr(product, key) for product in season.products], dtype=float)
        for key in ("stock", "price", "sales", "elasticity", "salvage_value")
    )
    discounts = np.array(season.discounts)
    levels = np.array([season.level_in_force(product) for product in season.products], np.int64)
    return Demand(
        stock=stock.astype(np.int64),
        prices=np.outer(price, 1 - discounts),
        appeal=sales[:, None] * np.exp(np.outer(elasticity, discounts)),
        salvage=salvage,
        floor=levels if season.markdown_only else np.zeros_like(levels),
        popularity=np.ones(len(stock)),
        uncertainty=np.full(len(stock), squared(season.popularity_cv)),
        traffic=np.array(season.traffic),
        outside=1 - season.switching,
        weight=season.switching / float(sales.sum()),
        dispersion=squared(season.sales_cv),
        markdown_only=season.markdown_only,
    )


def sales_alone(season: Season, product: SeasonProduct, prices: Floats) -> Floats:
    """A product's mean demand at these prices, with the others at their regular ones."""
    appeal = product.sales * np.exp(product.elasticity * (1 - prices / product.price))
    usual = sum(other.sales for other in season.products)
    return appeal / (1 + season.switching * (appeal - product.sales) / usual)


def squared(cv: float) -> float:
    """The square of a coefficient of variation, or 0 if it is negligible."""
    return cv * cv if cv >= _NEGLIGIBLE_CV else 0.0
