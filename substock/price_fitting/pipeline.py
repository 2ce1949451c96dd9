"""`fit_prices`: from a sales export to a season."""

import datetime
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import DataWarning, InputError
from formulations.season import Season, SeasonProduct
from formulations.season.demand import Flags, Floats, sales_alone
from formulations.season.model import DEFAULT_DISCOUNTS, MOST_PERIODS, STEEPEST, checked_discounts
from substock.files.history import Day, as_date
from substock.files.sales import read_sales
from substock.files.sales_history import Sales
from substock.files.seasons import read_stock_to_clear
from substock.files.tables import TableLike
from substock.files.toml import located
from substock.price_fitting.doubts import doubts
from substock.price_fitting.estimation import estimate_response
from substock.price_fitting.holdout import check_on_later_sales
from substock.price_fitting.regular_prices import regular_prices
from substock.price_fitting.response import Response
from substock.price_fitting.result import PriceFit, ProductResponse

DEFAULT_PERIODS = 8  # a usual clearance, in weeks
_PRICE_CHANGE = 0.01  # a smaller range of prices is rounding
_WORTH_LEARNING = 0.1  # a smaller popularity_cv changes no price, and would bar the exact method
_PRICE_STEP = 0.05  # of the regular price: the digest of the history joins closer prices
_DIGITS = 5  # in the season's file, which people edit


def fit_prices(
    sales: TableLike | Sales,
    *,
    stock: TableLike | Mapping[str, int] | None = None,
    periods: int | None = None,
    split: Day | float | None = None,
    period: str | None = None,
    discounts: Sequence[float] | None = None,
    elasticity: float | None = None,
    currency: str | None = None,
) -> PriceFit:
    """Fit each product's response to price, and the switching among them, to a shop's sales.

    Parameters
    ----------
    sales
        A table with a date, a product, a price and a quantity. See `read_sales`.
    stock
        The products to clear and their pieces: a mapping, or a table that may also have a
        `regular_price`, a `salvage_value` and the `discount` in force. By default all products,
        with the stock that `sales` ends on, if it has any.
    periods
        How many are left to sell in. By default 8.
    split
        A date, or a share of the periods such as 0.7. A second fit, to the sales before it, is
        checked on the rest. The season always rests on all the sales.
    period
        "day", "week" or "month". See `read_sales`.
    discounts
        Those that the season may choose. By default 0 to 50% in steps of 10.
    elasticity
        The range's mean elasticity, if it is known. It is needed if no price ever changed.
    currency
        A label for pages and price lists.

    Raises
    ------
    InputError
        If a table cannot be read, or the sales say nothing about prices.
    """
    periods = DEFAULT_PERIODS if periods is None else periods
    periods = checks.whole_number(periods, "--periods", at_least=1, at_most=MOST_PERIODS)
    discounts = checked_discounts(DEFAULT_DISCOUNTS if discounts is None else discounts)
    if elasticity is not None:
        elasticity = checks.number(elasticity, "--elasticity", at_least=0, at_most=STEEPEST)
    history = sales if isinstance(sales, Sales) else read_sales(sales, period=period)
    _check_informative(history, elasticity)
    place, given = _to_clear(history, stock)
    stated = np.array([given.get(name, {}).get("price", np.nan) for name in history.names])
    history = replace(
        history, regular_price=np.where(np.isnan(stated), history.regular_price, stated)
    )
    holdout = None
    if split is not None:
        holdout = check_on_later_sales(history, _split_day(history, split), elasticity)

    response = estimate_response(history, regular_prices(history), periods, elasticity)
    in_season = np.array([name in given for name in history.names])
    in_season &= history.on_sale.any(axis=0)
    narrowed = response.narrowed(in_season, history.on_sale[-1] & ~in_season)
    products = [_product(history, narrowed, i) for i in np.flatnonzero(in_season).tolist()]
    with located(place):
        season = Season(
            [_season_product(product, given[product.name]) for product in products],
            periods=periods,
            discounts=discounts,
            switching=round(narrowed.switching, 4),
            sales_cv=round(min(response.sales_cv, 5), 2 if response.sales_cv < 0.01 else 4),
            popularity_cv=_popularity_cv(response),
            period=history.period,
            currency=currency,
        )
    season = _with_sales_seen(season, history, response.fitted(history))
    notes = list(doubts(history, response, season, products))
    for note in notes:
        warnings.warn(f"{history.place}: {note}", DataWarning, stacklevel=2)
    return PriceFit(
        season=season,
        products=products,
        switching_error=narrowed.switching_error if len(history.names) > 1 else 0.0,
        holdout=holdout,
        notes=notes,
        history=history,
        response=response,
    )


def _price_changed(sales: Sales) -> Flags:
    highest = np.where(sales.on_sale, sales.price, 0).max(axis=0)
    lowest = np.where(sales.on_sale, sales.price, np.inf).min(axis=0)
    return highest > lowest * (1 + _PRICE_CHANGE)


def _check_informative(sales: Sales, elasticity: float | None) -> None:
    if not sales.quantity.any():
        raise InputError(f"{sales.place}: nothing was sold. Check the column of quantities.")
    if len(sales.times) < 2:
        raise InputError(
            f"{sales.place}: the sales cover only the {sales.period} of {sales.first_day}. Give "
            f"several {sales.period}s, at more than one price."
        )
    if elasticity is None and not _price_changed(sales).any():
        raise InputError(
            f"{sales.place}: the price never changed for any product, so the sales tell nothing "
            "about the response to price, and there is no elasticity to borrow. Give the prices "
            "that were paid after discounts, or assume one, as with --elasticity 2.5."
        )


def _to_clear(
    sales: Sales, stock: TableLike | Mapping[str, int] | None
) -> tuple[str, dict[str, dict[str, Any]]]:
    if stock is not None:
        return read_stock_to_clear(stock, sales.names, with_prices=True)
    left = [None if np.isnan(pieces) else max(int(pieces), 0) for pieces in sales.stock]
    return sales.place, {name: {"stock": x} for name, x in zip(sales.names, left, strict=True)}


def _split_day(sales: Sales, split: Day | float) -> datetime.date:
    if isinstance(split, str) and (found := re.fullmatch(r"(\d{1,2})\s*%|0?\.\d+", split.strip())):
        split = int(found[1]) / 100 if found[1] else float(found[0])
    if isinstance(split, int | float):
        share = checks.number(split, "--split", above=0, below=1)
        return sales.starts[int(share * len(sales.starts))].item()
    return as_date(split, "--split")


def _product(sales: Sales, response: Response, i: int) -> ProductResponse:
    on_sale, price = sales.on_sale[:, i], float(response.regular_price[i])
    borrowed = not _price_changed(sales)[i]
    elasticity, error = response.elasticity[i], response.elasticity_error[i]
    if borrowed:
        elasticity, error = response.range_elasticity, response.range_error
    promoted = sales.promotion[on_sale, i].any()
    return ProductResponse(
        name=sales.names[i],
        price=_rounded(price, 2 * _DIGITS),
        sales=_rounded(response.sales[i] * response.noise_factor),
        elasticity=_rounded(np.clip(elasticity, 0, STEEPEST)),
        elasticity_error=_rounded(error),
        borrowed=borrowed,
        deepest_discount_seen=round(
            1 - sales.price[on_sale, i].min(initial=price).item() / price, 3
        ),
        promotion_lift=_rounded(np.expm1(response.promotion[i])) if promoted else None,
        periods=int(on_sale.sum()),
        sold_out_periods=int(sales.sold_out[:, i].sum()),
    )


def _season_product(product: ProductResponse, given: Mapping[str, Any]) -> SeasonProduct:
    fitted = ("name", "price", "sales", "elasticity", "deepest_discount_seen")
    return SeasonProduct(**{**given, **{key: getattr(product, key) for key in fitted}})


def _with_sales_seen(season: Season, sales: Sales, fitted: Floats) -> Season:
    """The season with a digest of the history, so that its page can show what it rests on."""
    position, products = {name: i for i, name in enumerate(sales.names)}, []
    for product in season.products:
        i = position[product.name]
        price, sold, expected = sales.price[:, i], sales.quantity[:, i], fitted[:, i]
        whole, rows = sales.on_sale[:, i] & ~sales.sold_out[:, i], []
        steps = np.round(price / product.price / _PRICE_STEP)
        for step in np.unique(steps[whole])[::-1]:
            alike = whole & (steps == step)
            at = price[alike].mean(keepdims=True)
            ratio = sold[alike].sum() / max(expected[alike].sum(), np.finfo(float).tiny)
            mean = ratio * sales_alone(season, product, at).item()
            rows.append((_rounded(at.item(), 4), _rounded(mean, 3), int(alike.sum())))
        products.append(replace(product, sales_seen=rows))
    return replace(season, products=products)


def _popularity_cv(response: Response) -> float:
    if response.popularity_cv < _WORTH_LEARNING:
        return 0.0
    return round(min(response.popularity_cv, 1), 2)


def _rounded(value: Any, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")
