"""Periods on the calendar, and moving quantities from one set of periods to another."""

import datetime

import numpy as np
from numpy.typing import NDArray

from substock.files.history import History
from substock.forecasting.sums import Floats

Days = NDArray[np.datetime64]

LONGEST = {"day": 1, "week": 7, "month": 31, "quarter": 92}  # days in a period
_MONTHS = {"month": 1, "quarter": 3}


def edges(start: datetime.date, period: str, count: int) -> Days:
    """The first day of each period and of the one after. A negative count goes back in time."""
    steps = np.arange(min(count, 0), max(count, 0) + 1)
    if period in _MONTHS:
        return (np.datetime64(start, "M") + steps * _MONTHS[period]).astype("datetime64[D]")
    return np.datetime64(start, "D") + steps * LONGEST[period]


def overlap(source: Days, target: Days) -> Floats:
    """The share of each source period (a row) that lies in each target period (a column)."""
    old, new = source.astype(float)[:, None], target.astype(float)
    days = np.minimum(old[1:], new[1:]) - np.maximum(old[:-1], new[:-1])
    return days.clip(0) / np.diff(old, axis=0)


def covered_until(history: History) -> datetime.date:
    """The history's end, moved over any weekend days on which it never has orders."""
    end = history.end
    if history.spacing == "day" and history.days >= 14:
        days = history.times.astype("datetime64[D]").astype(np.int64)
        busy = np.bincount((days + 3) % 7, minlength=7) > 0  # 1970 began on a Thursday
        while end.weekday() >= 5 and not busy[end.weekday()]:
            end += datetime.timedelta(1)
    return end


def next_start(history: History, period: str) -> datetime.date:
    """The first day of the period that follows the history."""
    if history.spacing != "day" or period == "day":
        return history.end
    end = covered_until(history)
    if period == "week":
        return end
    return datetime.date(end.year, end.month - (end.month - 1) % _MONTHS[period], 1)


def whole_periods(history: History, period: str, start: datetime.date) -> tuple[Floats, Days]:
    """Each product's demand in the whole periods before `start`, and the edges of those periods.

    Weeks of order lines are counted back from `start`, so that no recent day is lost.
    """
    anchor = start if history.spacing == "day" and period == "week" else next_start(history, period)
    reach = (anchor - history.start).days // max(LONGEST[period] - 3 * (period in _MONTHS), 1)
    bounds = edges(anchor, period, -max(reach, 0))
    last = np.datetime64(min(start, history.end if period == "day" else covered_until(history)))
    bounds = bounds[(bounds >= np.datetime64(history.start)) & (bounds <= last)]
    columns = len(bounds) + 1  # the first and the last take what lies outside
    cells = history.products.astype(np.int64) * columns
    cells += np.searchsorted(bounds, history.times.astype("datetime64[D]"), "right")
    pieces = np.bincount(cells, history.quantities.clip(0), len(history.names) * columns)
    return pieces.reshape(-1, columns)[:, 1:-1].astype(float), bounds
