"""An order history: how much of each product was asked for, and when."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations.errors import InputError
from formulations.mdp.events import Floats, Integers
from substock.files.reading import Reading
from substock.files.tables.cells import to_date
from substock.files.time_units import MONTHS

Day = datetime.date | str


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Order lines in order of time. Get it from `read_history`.

    Attributes
    ----------
    place
        The file and sheet.
    names
        The products.
    times, products, quantities
        For each line: its time, its product's position in `names`, and its pieces, which are
        negative for a return.
    start, end
        The first day covered, and the day after the last.
    spacing
        "week", "month", "quarter" or "year" if the lines are totals for such periods, and otherwise
        "day".
    readings
        The account of how each sheet or file was read.
    """

    place: str
    names: tuple[str, ...]
    times: NDArray[np.datetime64]
    products: Integers
    quantities: Floats
    start: datetime.date
    end: datetime.date
    spacing: str
    readings: tuple[Reading, ...] = ()

    def __repr__(self) -> str:
        return f"<History of {len(self.names)} products, {self.start} to {self.last_day}>"

    @property
    def days(self) -> int:
        """The calendar days covered, with or without orders."""
        return (self.end - self.start).days

    @property
    def last_day(self) -> datetime.date:
        """The last day covered."""
        return self.end - datetime.timedelta(1)

    def totals(self) -> Floats:
        """The pieces ordered of each product. Returns are not netted off."""
        return np.bincount(self.products, self.quantities.clip(0), len(self.names)).astype(float)

    def by_period(self, period: str) -> Floats:
        """The pieces ordered: a row for each product, a column for each whole period."""
        if period in MONTHS:
            first = np.datetime64(self.start, "M")
            index = (self.times.astype("datetime64[M]") - first).astype(int) // MONTHS[period]
            count = int((np.datetime64(self.end, "M") - first).astype(int)) // MONTHS[period]
        else:
            length = 7 if period == "week" else 1
            index = (self.times - np.datetime64(self.start)) // np.timedelta64(length, "D")
            count = self.days // length
        # One more column takes the orders of an unfinished last period.
        cells = self.products.astype(np.int64) * (count + 1) + index
        pieces = np.bincount(cells, self.quantities.clip(0), len(self.names) * (count + 1))
        return pieces.reshape(len(self.names), -1)[:, :count].astype(float)

    def select(self, names: Sequence[str]) -> "History":
        """The same days with only these products, in this order. An unknown one has no lines."""
        wanted = {name: position for position, name in enumerate(names)}
        products = np.array([wanted.get(name, -1) for name in self.names], np.int32)[self.products]
        return replace(self, names=tuple(names), products=products)._lines(products >= 0)

    def split(self, day: Day, option: str) -> tuple["History", "History"]:
        """The days before `day`, and those from it on. Totals stay with their whole period."""
        cut = self._period_start(as_date(day, option))
        if not self.start < cut < self.end:
            raise InputError(
                f"{self.place}: {option} is {day}, which leaves nothing on one side. The history "
                f"runs from {self.start} to {self.last_day}: give a date in between."
            )
        before = self.times < np.datetime64(cut)
        return replace(self, end=cut)._lines(before), replace(self, start=cut)._lines(~before)

    def between(self, since: Day | None, before: Day | None) -> "History":
        """The days from `since` on that come before `before`. None sets no bound."""
        history = self
        if since is not None and as_date(since, "--since") > history.start:
            history = history.split(since, "--since")[1]
        if before is not None and as_date(before, "--before") <= history._last_period_start():
            history = history.split(before, "--before")[0]
        return history

    def _lines(self, kept: Any) -> "History":
        times, products, quantities = self.times[kept], self.products[kept], self.quantities[kept]
        return replace(self, times=times, products=products, quantities=quantities)

    def _period_start(self, day: datetime.date) -> datetime.date:
        """The first start of a period on or after `day`."""
        if not self.start < day < self.end or self.spacing == "day":
            return day
        if self.spacing == "week":
            return day + datetime.timedelta((self.start - day).days % 7)
        month = np.datetime64(day - datetime.timedelta(1), "M") + 1
        early = int((np.datetime64(self.start, "M") - month).astype(int)) % MONTHS[self.spacing]
        return (month + early).item()

    def _last_period_start(self) -> datetime.date:
        if self.spacing in MONTHS:
            return (np.datetime64(self.end, "M") - MONTHS[self.spacing]).item()
        return self.end - datetime.timedelta(7 if self.spacing == "week" else 1)


def as_date(day: Any, option: str) -> datetime.date:
    """The day that an option gives, unless it can be read in two ways."""
    readings = {to_date(day, day_first=order) for order in (True, False)}
    moments = [moment for moment in readings if moment is not None]
    if len(moments) != 1:
        raise InputError(f"{option} is {day!r:.60}, which is no clear date. Write 2024-01-31.")
    return moments[0].date()
