"""Checking the market, price and quantities that a user passes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.market import Market
from formulations.market.demand import Floats
from formulations.market.parts import amount, is_list

Quantities = Mapping[str, float] | Sequence[float] | Floats

LEEWAY = 1e-9  # on the bounds of a plan, so that a printed optimum can be typed back in


def market_under(market: Market, model: str | None) -> Market:
    """The market under the model asked for."""
    if not isinstance(market, Market):
        raise InputError(
            f"the market is {market!r:.60}. Give a substock.Market, such as the result of "
            "substock.read_market(path)."
        )
    return market.with_model(model)


def opening_price(market: Market, price: Any) -> float:
    """The price, if it is between the market's floor and cap."""
    floor, cap = market.price_floor, market.price_cap
    valid = f"from the least unit cost, {floor:.12g}, to the price cap, {cap:.12g}"
    if price is None:
        raise InputError(f"the opening price is missing. Give a price {valid}.")
    result = checks.number(price, "the opening price")
    if not floor * (1 - LEEWAY) <= result <= cap * (1 + LEEWAY):
        raise InputError(f"the opening price is {result:.12g}. Give a price {valid}.")
    return min(max(result, floor), cap)


def quantities(market: Market, given: Any, what: str, *, signed: bool = False) -> Floats:
    """One number for each product, from a mapping by name or a list in the products' order."""
    names = market.names
    if hasattr(given, "keys"):  # a pandas Series is no Mapping, but its labels count too
        given = dict(given)
        for unknown in sorted(given.keys() - set(names), key=str):
            checks.one_of(unknown, names, "product")
        values = [given.get(name) for name in names]
    else:
        values = list(given) if is_list(given) else []
    if len(values) != len(names):
        raise InputError(
            f"{what} is {given!r:.60}. Give {len(names)} numbers, by product name or in the order "
            "of the products."
        )
    result = np.array([amount(v, f"{what} of {n!r}") for n, v in zip(names, values, strict=True)])
    if signed:
        return result
    for index in np.flatnonzero(result < -LEEWAY * market.demand.sizes)[:1]:
        checks.number(values[index], f"{what} of {names[index]!r}", at_least=0)
    return result.clip(0)
