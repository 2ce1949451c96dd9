"""What the season's own sales add to its file: popularity, and the discounts in force."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formulations.season import Season, SeasonProduct
from formulations.season.demand import Demand, Floats, squared
from formulations.season.model import PRICE_ENDING
from pricing_qp.season.learning import learned_popularity
from substock.files.reading import quoted
from substock.files.sales import PERIODS, read_sales
from substock.files.sales_history import Sales
from substock.files.tables import TableLike

_LARGEST_LOG = 50.0  # keeps exp() finite for a price far from the regular one
_FAR_OFF = 3.0  # sales this many times the expected, or so small a part, suggest a wrong period


def read_sold(sold: TableLike, season: Season) -> Sales:
    """The sales so far, by the season's periods and products."""
    period = season.period.strip().lower().removesuffix("s")
    sales = read_sales(sold, period=period if period in PERIODS else None, products=season.names)
    # What has no stock now ran out with its last sale.
    gone = np.array([product.stock == 0 for product in season.products])
    sells_later = np.maximum.accumulate(sales.quantity[::-1] > 0)[::-1]
    is_last = sells_later & ~np.vstack([sells_later[1:], np.zeros_like(gone)])
    return replace(
        sales,
        on_sale=sales.on_sale & (sells_later | ~gone),
        sold_out=sales.sold_out | (is_last & gone),
    )


def with_discounts_in_force(season: Season, sold: Sales) -> Season:
    """The season in which a product without a stated discount has that of its latest price."""
    products = [
        replace(product, discount=_listed(season, 1 - price / product.price))
        if product.discount is None and np.isfinite(price)
        else product
        for product, price in zip(season.products, sold.price[-1], strict=True)
    ]
    return replace(season, products=products)


def with_popularity(demand: Demand, season: Season, sold: Sales) -> Demand:
    """The demand with each product's popularity as its sales show it."""
    if not demand.uncertainty.any():
        return demand
    usual = _usual_sales(season, sold)
    telling = (usual > 0) & (sold.promotion == 0)  # the season does not know a promotion's lift
    learned = [
        learned_popularity(
            sold.quantity[rows, i],
            usual[rows, i],
            sold.sold_out[rows, i],
            variance=squared(season.popularity_cv),
            dispersion=demand.dispersion,
        )
        for i, rows in enumerate(telling.T)
    ]
    popularity, uncertainty = np.transpose(learned).copy()
    return demand._replace(popularity=popularity, uncertainty=uncertainty)


def doubts(season: Season, sold: Sales) -> Iterator[str]:
    """Where the sales so far and the season, as its file gives it, do not go together."""
    if not squared(season.popularity_cv):
        yield (
            "popularity_cv is 0, so the sales so far teach nothing about demand. To learn from "
            "them, give how far off a product's sales may be, as with --popularity-cv 0.3."
        )
    latest = {
        product: 1 - price / product.price
        for product, price in zip(season.products, sold.price[-1], strict=True)
        if product.stock
    }
    if names := [product.name for product, off in latest.items() if np.isnan(off)]:
        yield (
            f"the sales so far have no row for {quoted(names)}, so nothing is learned there. If "
            "none was sold, add rows with the quantity 0."
        )
    if names := [p.name for p, off in latest.items() if _is_off_the_list(season, p, off)]:
        yield (
            f"the latest price of {quoted(names)} is not one of the season's discounts. The "
            "nearest was taken to be in force. Give each product's discount if that is wrong."
        )
    stated = {p: off for p, off in latest.items() if p.discount is not None}
    if season.markdown_only and (
        names := [p.name for p, off in stated.items() if off > (p.discount or 0) + PRICE_ENDING]
    ):
        yield (
            f"{quoted(names)} last sold below the price that the season says is in force. The "
            "season's discount was used. Bring it up to date, or the price may rise again."
        )
    ratio = sold.quantity[sold.on_sale].sum() / max(_usual_sales(season, sold).sum(), 1e-9)
    if not 1 / _FAR_OFF < ratio < _FAR_OFF:
        yield (
            f"the sales so far are {ratio:.2g} times the expected. Check that the season's sales "
            f"are for one {sold.period}, which is how the table was added up."
        )


def _listed(season: Season, discount: float) -> float:
    return min(season.discounts, key=lambda listed: abs(listed - discount))


def _is_off_the_list(season: Season, product: SeasonProduct, discount: float) -> bool:
    return product.discount is None and abs(_listed(season, discount) - discount) > PRICE_ENDING


def _usual_sales(season: Season, sold: Sales) -> Floats:
    """The mean demand at a popularity of 1, by period and product."""
    regular, sales, elasticity, stock = (
        np.array([getattr(product, key) for product in season.products], dtype=float)
        for key in ("price", "sales", "elasticity", "stock")
    )
    unlisted = np.isnan(sold.price)
    off = np.where(unlisted, 0, 1 - sold.price / regular)
    appeal = sales * np.exp(np.clip(elasticity * off, -_LARGEST_LOG, _LARGEST_LOG))
    present = sold.on_sale | (unlisted & (stock > 0))
    share = (appeal * present).sum(axis=1, keepdims=True) / sales.sum()
    crowding = 1 - season.switching + season.switching * share
    return sold.traffic[:, None] * appeal * sold.on_sale / crowding
