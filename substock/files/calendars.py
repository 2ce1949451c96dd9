"""The line's calendar: the working share of each weekday, and dates that differ."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import Floats
from substock.files.tables import Column, TableLike, as_source, read_table
from substock.files.tables.cells import to_date, to_text
from substock.files.toml import located

_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
)
_SHARE = (
    *("working_share", "working_time", "work_share", "available"),
    *("availability", "capacity", "fraction"),
)
_COLUMNS = (
    Column("day", "text", ("weekday", "day_of_week", "weekday_or_date", "when"), required=False),
    Column("date", "text", ("datum", "fecha"), required=False),
    Column("share", "share", _SHARE, required=False),
    Column("working", "flag", ("open", "works", "workday", "working_day"), required=False),
    Column("hours", "number", ("working_hours", "hours_worked", "stunden"), required=False),
)
_MOST_DAYS = 366  # in one range of dates


@dataclass(frozen=True)
class Calendar:
    """The share of a day in which the line works, by weekday (Monday is 0) and by date."""

    weekdays: Mapping[int, float] = field(default_factory=dict)
    dates: Mapping[datetime.date, float] = field(default_factory=dict)

    def shares(self, edges: NDArray[np.datetime64]) -> Floats:
        """The working share of each period between these days. A day not listed counts in full."""
        days = np.arange(edges[0], edges[-1]).tolist()
        each = [self.dates.get(day, self.weekdays.get(day.weekday(), 1.0)) for day in days]
        return np.reshape(each, (len(edges) - 1, -1)).mean(1)

    def to_dict(self) -> dict[str, float]:
        """The shares as JSON data, which `read_calendar` takes."""
        names = _WEEKDAYS[0].split()
        weekdays = {names[day]: share for day, share in self.weekdays.items()}
        return weekdays | {day.isoformat(): share for day, share in self.dates.items()}

    @property
    def notes(self) -> list[str]:
        """What the user may not have meant."""
        if sorted(self.weekdays) == [0, 1, 2, 3, 4]:
            return [
                "The calendar does not list Saturday and Sunday, so the line works all of both. "
                "If it does not, list them with a share of 0."
            ]
        return []


def read_calendar(source: "TableLike | Mapping[Any, float] | Calendar | None") -> Calendar:
    """Read a table with the columns day and share (or hours), or a mapping of days to shares.

    A day is a weekday, a date, or a range such as Mon-Fri or 2024-12-24 to 2024-12-31.
    """
    if source is None or isinstance(source, Calendar):
        return source or Calendar()
    if isinstance(source, Mapping):
        return _calendar(("calendar", to_text(day), share) for day, share in source.items())
    table = read_table(source, "calendar", _COLUMNS)
    days = [table[name] for name in ("date", "day") if name in table]
    given = [table[name] for name in ("share", "working") if name in table]
    if not days or not (given or "hours" in table):
        raise InputError(
            f"{table.reading.place}: a calendar needs the columns day (a weekday or a "
            "date) and share (from 0 to 1) or hours. Name them so."
        )
    shares = np.array(given[0]) if given else np.full(len(table), np.nan)
    if "hours" in table and np.isnan(shares).any():
        table.reading.notes.append("hours are out of 24, so a rate per day is taken for 24 hours")
    for row in np.flatnonzero(np.isnan(shares)) if "hours" in table else ():
        with located(table.place(row, "hours")):
            hours = None if np.isnan(table["hours"][row]) else table["hours"][row]
            shares[row] = checks.number(hours, "hours", at_least=0, at_most=24) / 24
    entries = (
        (table.place(row), days[0][row] or days[-1][row], None if np.isnan(share) else share)
        for row, share in enumerate(shares)
    )
    return _calendar(entries, as_source(source).day_first)


def _calendar(entries: Iterable[tuple[str, str, Any]], day_first: bool | None = None) -> Calendar:
    rows, allowed = list(entries), [True, False] if day_first is None else [day_first]
    # One date that can only be read one way settles the others.
    orders = [
        first
        for first in allowed
        if all(_weekdays(day) or _dates(day, first) for _, day, _ in rows)
    ] or allowed
    weekdays: dict[Any, float] = {}
    dates: dict[Any, float] = {}
    for place, day, given in rows:
        with located(place):
            share = checks.number(given, f"the working share of {day!r}", at_least=0, at_most=1)
            known = weekdays if _weekdays(day) else dates
            keys = _weekdays(day) or _clear_dates(day, orders)
            if any(known.setdefault(key, share) != share for key in keys):
                raise InputError(f"{day!r} was already given another share. Keep one row for it.")
    return Calendar(weekdays, dates)


def _weekdays(text: str) -> list[int]:
    """The weekdays that a name or a range such as "Mon-Fri" stands for, or none."""
    words = [word.strip(" .") for word in re.split(r"[-–]| to ", text.casefold())]
    for language in _WEEKDAYS if len(words) <= 2 and min(map(len, words)) >= 2 else ():
        names = list(enumerate(language.split()))
        ends = [[k for k, name in names if f"{name}s".startswith(word)] for word in words]
        if all(len(end) == 1 for end in ends):
            first, last = ends[0][0], ends[-1][0]
            return [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    return []


def _dates(text: str, day_first: bool) -> tuple[datetime.date, ...]:
    """The days of a date or of a range of dates, or none."""
    ends = [
        to_date(end, day_first=day_first) for end in re.split(r" to | [-–] |–", text, maxsplit=1)
    ]
    if not ends[0] or not ends[-1] or not 0 <= (ends[-1] - ends[0]).days < _MOST_DAYS:
        return ()
    first, last = ends[0].date(), ends[-1].date()
    return tuple(first + datetime.timedelta(k) for k in range((last - first).days + 1))


def _clear_dates(text: str, orders: list[bool]) -> tuple[datetime.date, ...]:
    found = sorted({days for first in orders if (days := _dates(text, first))})
    if len(found) != 1:
        cause = "is no weekday or date"
        if found:
            cause = f"could be {found[0][0]} or {found[1][0]}, without --day-first or --month-first"
        raise InputError(
            f"the day {text!r:.60} {cause}. Write Monday, Mon-Fri, 2024-01-31 or 2024-12-24 to "
            "2024-12-31."
        )
    return found[0]
