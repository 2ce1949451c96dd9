"""`forecast`: from an order history to the demand of the coming periods."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from formulations import checks
from formulations.errors import InputError
from substock.files.histories import keep_only, product_list, read_history
from substock.files.history import Day, History, as_date
from substock.files.tables import TableLike
from substock.forecasting.accuracy import WINDOWS, accuracy
from substock.forecasting.model import Prediction, predict, total_sd
from substock.forecasting.periods import LONGEST, edges, next_start, overlap, whole_periods
from substock.forecasting.result import Forecast
from substock.forecasting.sums import Floats

DEFAULT_PERIODS = {"day": 14, "week": 8, "month": 6, "quarter": 4}
MOST_PERIODS = {"day": 366, "week": 156, "month": 36, "quarter": 12}
LEAST_HISTORY = {"day": 7, "week": 4, "month": 4, "quarter": 4}
_NAMES_SHOWN = 5


def forecast(
    history: "TableLike | History",
    periods: int | None = None,
    *,
    period: str | None = None,
    start: Day | None = None,
    only: Sequence[str] | str | None = None,
) -> Forecast:
    """Forecast each product's demand, with its standard deviation and an 80% band.

    Parameters
    ----------
    history
        A table of orders, or what `read_history` made of one.
    periods
        How many to forecast: by default 14 days, 8 weeks, 6 months or 4 quarters.
    period
        "day", "week", "month" or "quarter". By default, as fine as the history is.
    start
        The first day. By default, that after the history. Later orders are not looked at.
    only
        The products to forecast.

    Raises
    ------
    InputError
        If the history cannot be read, is too short, or holds totals of another period.
    """
    if not isinstance(history, History):
        history = read_history(history, only=only)
    elif names := product_list(only, history.names):
        history = keep_only(history, names)
    _refuse_yearly(history)
    period = checks.one_of(period or history.spacing, LONGEST, "period")
    if history.spacing not in ("day", period):
        raise InputError(
            f"{history.place}: it holds {history.spacing}ly totals, which give no forecast by the "
            f"{period}. Leave out --period, or give the single orders."
        )
    count = count_of(periods, period)
    first = next_start(history, period) if start is None else as_date(start, "--start")
    if period != "day" and (history.spacing, period) != ("day", "week"):
        own = next_start(history, period)
        reach = abs((first - own).days) // 7 + 1
        starts = np.union1d(edges(own, period, -reach), edges(own, period, reach))
        if np.datetime64(first) not in starts:
            nearest = starts[np.abs(starts - np.datetime64(first)).argmin()]
            raise InputError(f"--start is {first}, where no {period} begins. Give {nearest}.")
    ahead, notes = forecast_from(history, period, first, count)
    past, bounds = whole_periods(history, period, first)
    return Forecast(
        period=period,
        names=history.names,
        dates=tuple(edges(first, period, count)[:-1].tolist()),
        quantity=ahead.mean,
        sd=ahead.sd,
        low=ahead.low,
        high=ahead.high,
        total_sd=ahead.total_sd,
        past=past,
        past_dates=tuple(bounds[:-1].tolist()),
        accuracy=accuracy(past, ahead.earlier, period),
        source=history.place,
        notes=(*notes, *unsold_notes(history.names, past.sum(1) == 0)),
    )


def count_of(periods: int | None, period: str) -> int:
    """The number of periods that the user asked for, or the default."""
    if periods is None:
        return DEFAULT_PERIODS[period]
    return checks.whole_number(periods, "--periods", at_least=1, at_most=MOST_PERIODS[period])


def forecast_from(
    history: History, period: str, start: datetime.date, count: int
) -> tuple[Prediction, list[str]]:
    """The forecast for `count` periods from `start`, and what the user should know about it.

    Totals of longer periods are forecast as such, and then spread evenly.
    """
    _refuse_yearly(history)
    grain = max(period, history.spacing, key=LONGEST.__getitem__)
    past, bounds = whole_periods(history, grain, start)
    known = past.shape[1]
    if known < LEAST_HISTORY[grain]:
        raise InputError(
            f"{history.place}: the history is too short. It has {known} whole {grain}(s) before "
            f"{start}, and a forecast needs {LEAST_HISTORY[grain]}. Give a longer history, or "
            "plan from your own forecast with --forecast."
        )
    origin, target = bounds[-1].item(), edges(start, period, count)
    if (start - origin).days > 366:
        raise InputError(
            f"{history.place}: the history ends on {history.last_day}, over a year before the "
            f"start on {start}. Give newer orders, or correct --start."
        )
    source = edges(origin, grain, (target[-1].item() - origin).days)
    source = source[: np.searchsorted(source, target[-1]) + 1]
    own = predict(past, len(source) - 1, grain)
    shares = overlap(source, target)
    mean, sd = own.mean @ shares, np.sqrt(own.sd**2 @ shares)
    # Within one of the history's periods, the surprises of its parts are taken as independent.
    lags = np.arange(count) * LONGEST[period] // LONGEST[grain]
    carry = own.carry[:, lags.clip(1 if len(source) > 2 else 0, len(source) - 2)]
    carry = carry * (LONGEST[period] / LONGEST[grain])
    carry[:, 0] = 1
    low, high = own.low @ shares, own.high @ shares
    totals = total_sd(sd, carry)
    ahead = replace(own, mean=mean, sd=sd, low=low, high=high, total_sd=totals, carry=carry)
    return ahead, _notes(history, period, grain, start, past)


def _refuse_yearly(history: History) -> None:
    if history.spacing not in LONGEST:
        raise InputError(
            f"{history.place}: it holds {history.spacing}ly totals, which are too coarse to "
            "forecast from. Give the orders by quarter, month, week or day."
        )


def _notes(
    history: History, period: str, grain: str, start: datetime.date, past: Floats
) -> list[str]:
    notes = []
    if start < history.end:
        notes.append(f"The history's orders from {start} on were not looked at.")
    elif start > max(next_start(history, period), next_start(history, "week")):
        notes.append(
            f"The history ends on {history.last_day}, so the days from then to the start on "
            f"{start} are unknown. Newer orders would give a better forecast."
        )
    if grain != period:
        notes.append(f"The history holds {grain}ly totals, so each {grain} is spread evenly.")
    if past.shape[1] < WINDOWS[grain]:
        notes.append(f"With only {past.shape[1]} {grain}s of history, the forecast is rough.")
    return notes


def unsold_notes(names: Sequence[str], is_unsold: NDArray[np.bool_]) -> list[str]:
    """The note on products that have no forecast because they have no past."""
    if not is_unsold.any():
        return []
    return [
        f"The history has no order for {some_of(names, is_unsold)}, so no demand is expected. "
        "A new product needs a forecast of your own."
    ]


def some_of(names: Sequence[str], chosen: NDArray[np.bool_]) -> str:
    """The first few of the chosen names, and how many more there are."""
    shown = [names[position] for position in np.flatnonzero(chosen)[:_NAMES_SHOWN]]
    more = chosen.sum() - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")
