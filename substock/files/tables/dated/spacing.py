"""What one date of a table stands for: a day, or the total of a week, a month or a quarter."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from substock.files.time_units import MONTHS

_FEWEST_DATES = 3
_SLIP = 4  # days by which a weekend or a holiday moves the date of a month's total
_ON_GRID = 0.7  # the share of weekly dates that keep their weekday, at least
_WEEK = 7


class Span(NamedTuple):
    """The first day covered, the day after the last, and what one date stands for."""

    start: datetime.date
    end: datetime.date
    spacing: str


def span_of(days: Any, grain: str | None) -> Span:
    """The span of some distinct days. `grain` is their period, if that is known."""
    spacing = grain or _spacing(days)
    if spacing in MONTHS:
        months, length = days.astype("datetime64[M]"), MONTHS[spacing]
        # A date at the end of a month closes its period.
        closes = (days + _SLIP).astype("datetime64[M]") > months
        first = months[0] - (length - 1) * bool(closes.all())
        periods = (months[-1] - first).astype(int) // length + 1
        return Span(first.item(), (first + periods * length).item(), spacing)
    if spacing == "week":
        weeks = week_starts(days, days)
        steps, length = np.diff(np.unique(weeks)).astype(int), _WEEK
        # Totals of two weeks each, or of four and five.
        if not grain and len(steps) > _FEWEST_DATES and _WEEK < steps.min() >= steps.max() - _WEEK:
            length = int(steps.max())
        return Span(weeks[0].item(), (weeks[-1] + length).item(), spacing)
    return Span(days[0].item(), (days[-1] + 1).item(), spacing)


def week_starts(some: Any, days: Any) -> Any:
    """The date on the usual weekday that each of some days stands for."""
    serial = days.view("int64")
    usual = np.bincount(serial % _WEEK).argmax()
    if np.count_nonzero(serial % _WEEK == usual) < len(days) / 2:  # plain days, taken by the week
        return some - (some.view("int64") - serial[0]) % _WEEK
    late = (some.view("int64") - usual) % _WEEK
    # A week that is cut in two by a new month goes on from its first day.
    is_cut = some == some.astype("datetime64[M]")
    is_cut &= np.isin(some - late, days) | (some == days[0])
    return some - np.where((late <= _WEEK // 2) | is_cut, late, late - _WEEK)


def _spacing(days: Any) -> str:
    if len(days) < _FEWEST_DATES:
        return "day"
    gaps, months = np.diff(days).astype(int), days.astype("datetime64[M]")
    steps = np.diff(months).astype(int)
    if steps.all():
        into, left = (
            (days - months).astype(int),
            ((months + 1).astype(days.dtype) - days).astype(int),
        )
        is_fixed = np.ptp(into) == 0 or into.max() < _SLIP or left.max() <= _SLIP
        is_even = len(set(steps)) == 1 and (np.abs(gaps - 30.4 * steps) < 8).all()
        if is_fixed or (is_even and len(days) > _FEWEST_DATES and (gaps != 4 * _WEEK).any()):
            step = int(np.gcd.reduce(steps))
            return {3: "quarter", 12: "year"}.get(step, "month") if step == steps.min() else "month"
    if not (gaps % _WEEK).any():
        return "week"
    weeks = week_starts(days, days)
    is_on_grid = weeks == days
    if is_on_grid.mean() >= _ON_GRID and is_on_grid.sum() > _FEWEST_DATES:
        is_cut = days == months
        moved = weeks[~is_on_grid & ~is_cut]
        is_whole = (np.diff(np.unique(weeks)).astype(int) == _WEEK).mean() >= _ON_GRID
        if is_whole and not np.isin(moved, days).any() and len(np.unique(moved)) == len(moved):
            return "week"
    return "day"
