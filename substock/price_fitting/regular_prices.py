"""Telling each product's regular price from the prices that it was sold at."""

import numpy as np

from formulations.season.demand import Floats
from substock.files.sales_history import Sales

_RECENT = {"day": 365, "week": 52, "month": 12}  # older list prices are out of date
_SAME_PRICE = 0.005  # averages over a period's sales differ by this share
_HELD_SHARE = 0.06  # a price charged in fewer of the periods is an exception
_SURCHARGE = 0.15  # a price this far above a much commoner one was a trial or an old list price
_MUCH_COMMONER = 2.0
_HIGH_QUANTILE = 0.9


def regular_prices(sales: Sales) -> Floats:
    """The table's own where it has them, or else the highest that was usual in the last year.

    NaN for a product that was never on sale.
    """
    found = sales.regular_price.copy()
    for i in np.flatnonzero(np.isnan(found)):
        sold = sales.on_sale[:, i]
        if sold.any():
            recent = sold & (sales.times > sales.times[sold][-1] - _RECENT[sales.period])
            price = _highest_usual(sales.price[recent, i])
            found[i] = round(price, 2) if price >= 1 else price  # a ticket's, not an average
    return found


def _highest_usual(prices: Floats) -> float:
    """`prices` are in order of time."""
    alike = np.abs(prices / prices[:, None] - 1) <= _SAME_PRICE
    counts = alike.sum(axis=1)
    held = counts >= max(2, _HELD_SHARE * len(prices))
    # A season's opening price is its regular one, however soon the markdowns began.
    held[0] |= bool((np.diff(prices) <= _SAME_PRICE * prices[1:]).all())
    high = float(np.quantile(prices, _HIGH_QUANTILE, method="higher"))
    if counts[held].size < len(prices) / 2 or prices[held].max() < high * (1 - _SURCHARGE):
        return high  # the prices are too scattered to have a usual one
    top = int(np.where(held, prices, 0).argmax())
    near = (prices >= prices[top] / (1 + _SURCHARGE)) & (counts > _MUCH_COMMONER * counts[top])
    if near.any() and (np.diff(prices) > _SAME_PRICE * prices[1:]).any():
        top = int(np.where(near, counts, 0).argmax())
    return float(np.quantile(prices[alike[top]], 0.5, method="higher"))
