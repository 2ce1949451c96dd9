"""A shop's sales by period and product, with the prices at which they were made."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations.season.demand import Flags, Floats, Integers

_BY_PERIOD = (
    *("starts", "times", "traffic"),
    *("quantity", "price", "promotion", "on_sale", "sold_out"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sales:
    """Periods in which the shop was open, in order. Get it from `read_sales`.

    Attributes
    ----------
    place
        The file and sheet.
    period
        "day", "week" or "month".
    starts, times
        Each period's first day, and its number counted from the first, gaps included.
    traffic
        How busy each period was, as far as the table says. Part of a week counts for less.
    quantity, price, promotion
        By period and product. A promotion is from 0 to 1.
    on_sale, sold_out
        By period and product: whether it could be bought, and whether its stock then ran out.
    regular_price, stock
        By product, as of its last line. NaN where the table does not say.
    """

    place: str
    names: tuple[str, ...]
    period: str
    starts: NDArray[np.datetime64]
    times: Integers
    traffic: Floats
    quantity: Floats
    price: Floats
    promotion: Floats
    on_sale: Flags
    sold_out: Flags
    regular_price: Floats
    stock: Floats

    def __repr__(self) -> str:
        return f"<Sales of {len(self.names)} products in {len(self.times)} {self.period}s>"

    @property
    def first_day(self) -> datetime.date:
        """The start of the first period."""
        return self.starts[0].item()

    @property
    def last_day(self) -> datetime.date:
        """The end of the last period."""
        if self.period == "month":
            return (self.starts[-1].astype("datetime64[M]") + 1).item() - datetime.timedelta(1)
        return self.starts[-1].item() + datetime.timedelta(6 if self.period == "week" else 0)

    def during(self, periods: Any) -> "Sales":
        """Only the periods that a slice or a mask picks."""
        return replace(self, **{key: getattr(self, key)[periods] for key in _BY_PERIOD})
