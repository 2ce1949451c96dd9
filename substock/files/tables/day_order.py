"""Which part of a date is the day, which the month and which the year."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from substock.files.tables.cells import to_day
from substock.files.tables.fields import Field
from substock.files.tables.period_choice import grain_in
from substock.files.tables.table import Refusal, Table

_MONTHS_IN_YEAR = 12


def possible_orders(labels: Sequence[Any], day_first: bool | None) -> tuple[str, ...]:
    """The orders of day, month and year that are worth trying."""
    if day_first is not None:
        return ("dmy" if day_first else "mdy",)
    has_years = all(not isinstance(x, str) or re.search(r"\d{4}|^\D*$", x) for x in labels)
    return ("dmy", "mdy") if has_years else ("dmy", "mdy", "ymd")


def one_order(
    table: Table, readings: dict[str, Any], refuse: Refusal, labels: list[Any], header: str
) -> Any:
    """The days in the order of day, month and year that the labels show."""
    most = max(np.count_nonzero(~np.isnat(days)) for days in readings.values())
    whole = {k: days for k, days in readings.items() if np.count_nonzero(~np.isnat(days)) == most}
    if not most:
        return readings.popitem()[1]
    year_first = whole.pop("ymd", None)
    if year_first is not None and all(_is_likelier(year_first, days) for days in whole.values()):
        at = int(np.isnat(year_first).argmin())
        table.reading.warn(
            f"{labels[at]!r} was read with the year first, as {_spelt(year_first[at])}, since the "
            "dates then lie together. If that is wrong, give --day-first or --month-first."
        )
        return year_first
    one, other = (list(whole.values())[at] for at in (0, -1))
    if not (differs := one.view("int64") != other.view("int64")).any():
        return one
    if (likelier := _evener(one, other, header)) is not None:
        order = "day" if likelier is one else "month"
        table.reading.notes.append(f"The {order} comes first, since the dates then run evenly.")
        return likelier
    at = int(differs.argmax())
    if np.isnat(one[at]) or np.isnat(other[at]):
        return other if np.isnat(one[at]) else one
    if re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", labels[at]):  # where points are used, the day is first
        table.reading.warn(
            f"{labels[at]!r} was read as {_spelt(one[at])}, though no other date tells. Confirm "
            "that with --day-first, or give --month-first."
        )
        return one
    raise refuse(
        f"{labels[at]!r} could be {_spelt(one[at])} or {_spelt(other[at])}, and no other date "
        "tells. Give --day-first or --month-first.",
        at,
    )


def _evener(one: Any, other: Any, header: str) -> Any:
    """The one of two readings that is a regular run. Twelve dates may be days or months."""
    if _is_regular(one) != _is_regular(other):
        regular = one if _is_regular(one) else other
        is_long = _gaps(regular).sum() > 366 or len(_gaps(regular)) > _MONTHS_IN_YEAR
        return regular if is_long else None
    monthly = [days for days in (one, other) if _is_regular(days) and _gaps(days).min() >= 28]
    return monthly[0] if len(monthly) == 1 and grain_in(header) in ("month", "quarter") else None


def _gaps(days: Any) -> Any:
    return np.diff(np.unique(days[~np.isnat(days)])).astype(int)


def _is_regular(days: Any) -> bool:
    gaps = _gaps(days)
    return len(gaps) > 2 and bool(np.ptp(gaps) <= 3)


def _is_likelier(year_first: Any, days: Any) -> bool:
    """Whether dates such as 24/03/01 have their year first."""
    span, other = _gaps(year_first).sum(), _gaps(days).sum()
    if _is_regular(year_first) and _is_regular(days) and span < 2 * other < 4 * span:
        # The first of each month, or the 24th of each month of 2001.
        return bool(np.nanmax(days) < np.datetime64("2002") < np.nanmax(year_first))
    return other > max(3 * span, 366) or (
        _is_regular(year_first) and not _is_regular(days) and span < 1500
    )


def _spelt(day: Any) -> str:
    return f"{day.item().day} {day.item():%B %Y}"


def unswapped(table: Table, field: Field, labels: list[Any], days: Any) -> Any:
    """Undo what a spreadsheet of another country does: it swaps day and month where it can."""
    is_cell = np.array([isinstance(label, date) for label in labels], bool)
    is_text = np.array([isinstance(x, str) and not re.match(r"\d{4}", x) for x in labels], bool)
    is_text &= ~np.isnat(days)
    cells, texts = days[is_cell].tolist(), days[is_text].tolist()
    if not cells or not texts or max(d.day for d in cells) > 12 or min(d.day for d in texts) <= 12:
        return days
    swapped = days.copy()
    swapped[is_cell] = [date(day.year, day.day, day.month) for day in cells]
    if (_gaps(swapped) ** 2).sum() > (_gaps(days) ** 2).sum() or (swapped == days)[is_cell].all():
        return days
    at = int((is_cell & (swapped != days)).argmax())
    spelling = "%d/%m/%Y" if to_day(labels[int(is_text.argmax())], "dmy") else "%m/%d/%Y"
    spelling = spelling.replace("/", re.sub(r"\d", "", labels[int(is_text.argmax())])[:1])
    table.reading.warn(
        "the dates after the 12th are text and the others are not, so a spreadsheet has probably "
        f"swapped day and month. They were swapped back: {_spelt(days[at])} is "
        f"{_spelt(swapped[at])}. If that is wrong, give "
        f"{table.source.option('date-format', spelling)}.",
        table.place(None, field),
    )
    return swapped
