"""Valuing plans of the user's own."""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from formulations.errors import InputError
from formulations.market import Market
from formulations.market.demand import Floats
from pricing_qp.models import responsive, second_period, single_period
from substock.pricing.inputs import LEEWAY, Quantities, market_under, opening_price, quantities
from substock.pricing.measuring import measure, measure_responsive
from substock.pricing.result import PricePlan


def value_plan(
    market: Market,
    price: float | None = None,
    stock: Quantities | None = None,
    *,
    model: str | None = None,
) -> PricePlan:
    """Work out what a given price and stocks earn, with the best later price in each outcome.

    Parameters
    ----------
    market
        The products and their demand.
    price
        The opening price. Left out under responsive pricing.
    stock
        The pieces of each product, by name or in the products' order.
    model
        By default the market's. The two-period and late-markdown models value a plan alike.

    Raises
    ------
    InputError
        If the price is outside the market's range, or a stock is missing or negative.
    """
    started, market = time.perf_counter(), market_under(market, model)
    pieces = quantities(market, stock, "the stock")
    if market.model == "responsive":
        _refuse_price(price)
        plan = measure_responsive(market, pieces)
    else:
        price = opening_price(market, price)
        plan = measure(market, price, pieces - market.demand.at(price))
    return replace(plan, seconds=time.perf_counter() - started)


def plan_profits(
    market: Market, price: ArrayLike | None, stock: ArrayLike, *, model: str | None = None
) -> Floats:
    """The expected profit of many plans at once; NaN for one outside the model's bounds.

    The last axis of `stock` runs over the products, and its other axes are broadcast against
    `price`, which is None under responsive pricing. The stock with given slacks is
    `market.demand.at(price) + slack`.
    """
    market = market_under(market, model)
    demand, count = market.demand, len(market.products)
    try:
        prices = np.asarray(np.nan if price is None else price, dtype=float)
        pieces = np.asarray(stock, dtype=float)
        np.broadcast_shapes(prices.shape, pieces.shape[:-1])
    except (TypeError, ValueError) as error:
        raise InputError(f"price and stock are not arrays that fit together: {error}") from None
    if pieces.shape[-1:] != (count,):
        raise InputError(
            f"stock has the shape {pieces.shape}. Give a last axis of {count}, one per product."
        )
    allowed = (pieces >= -LEEWAY * demand.sizes).all(axis=-1)
    if market.model == "responsive":
        _refuse_price(price)
        return np.where(allowed, responsive.profit(demand, pieces), np.nan)
    if price is None:
        opening_price(market, price)
    in_range = (prices >= demand.floor * (1 - LEEWAY)) & (prices <= demand.cap * (1 + LEEWAY))
    profit = single_period.profit if market.model == "single-period" else second_period.profit
    return np.where(allowed & in_range, profit(demand, prices, pieces - demand.at(prices)), np.nan)


def _refuse_price(price: object) -> None:
    if price is not None:
        raise InputError(
            "responsive pricing sets the price after the shocks are known, so a plan has no "
            "opening price. Give only the stock."
        )
