"""A column, or a header, as dates or periods. Where two readings remain, the user is asked."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from formulations.errors import InputError
from substock.files.tables.cells import split_clock, to_date, to_day, to_text
from substock.files.tables.day_order import one_order, possible_orders, unswapped
from substock.files.tables.fields import Field
from substock.files.tables.period_choice import read_periods
from substock.files.tables.stamps import days_and_seconds, iso_times
from substock.files.tables.table import Refusal, Table


class Times(NamedTuple):
    """Each row's time as datetime64[s], or NaT; and the period that the labels name, if any."""

    values: Any
    grain: str | None = None


def read_times(
    table: Table, field: Field, years: Any = None, refuse: Refusal | None = None
) -> Times:
    """A column's times, with NaT for a cell that is none. `years` may give each row's year.

    Raises
    ------
    InputError
        If the cells can be read in two ways.
    """
    refuse = refuse or (lambda message, row: table.error(message, row, field))
    source = table.source
    if field.values.dtype.kind == "M":
        return Times(field.by_row(field.values))
    if source.date_format:
        return _formatted(table, field, refuse)
    if (plain := iso_times(field)) is not None:
        return Times(plain)
    labels, codes, seconds = days_and_seconds(field)
    readings = {
        order: np.array([to_day(label, order) for label in labels], "datetime64[D]")
        for order in possible_orders(labels, source.day_first)
    }
    read = max(int((~np.isnat(days)).sum()) for days in readings.values())
    if read < len(labels) / 2 and (periods := read_periods(table, field, years, refuse, read)):
        return Times(*periods)
    days = one_order(
        table,
        readings,
        lambda text, at: refuse(text, int((codes == at).argmax())),
        labels,
        field.name,
    )
    days = unswapped(table, field, labels, days)
    times = days.astype("datetime64[s]").take(codes)
    return Times(times + seconds.view("timedelta64[s]") if seconds.any() else times)


def not_a_date(
    table: Table, field: Field, row: int, times: Any, other_mend: str = ""
) -> InputError:
    """The refusal of a cell that `read_times` could not read."""
    cell, day_first = field.cell(row), table.source.day_first
    spelling = table.source.option("date-format", "CODES")
    mend = f"Write dates as 2024-01-31, with the year first, or give {spelling}"
    if table.source.date_format:
        mend = f"It does not fit --date-format {table.source.date_format}: correct one of them"
    elif any(to_date(cell, day_first=order) for order in (True, False)):
        mend = f"It would be with {'--month-first' if day_first else '--day-first'}"
        if day_first is None:
            other = field.cell(int(np.isnat(times).argmin()))
            mend = f"It has day and month the other way from {other!r}. Write dates as 2024-01-31"
    return table.error(f"{to_text(cell)!r:.60} is not a date. {mend}{other_mend}.", row, field)


def _formatted(table: Table, field: Field, refuse: Refusal) -> Times:
    codes = str(table.source.date_format)
    # A week needs its weekday to be a date.
    extra = " %u" if re.search("%[UWV]", codes) and not re.search("%[uwaA]", codes) else ""
    spelling = (codes.replace("%Y", "%G") if "%V" in codes else codes) + extra

    def parsed(cell: Any) -> datetime | None:
        if isinstance(cell, date):
            return to_date(cell, day_first=True)
        text = to_text(cell) + (" 1" if extra else "")
        with suppress(ValueError, re.error):
            return datetime.strptime(text, spelling).replace(tzinfo=None)
        with suppress(ValueError, re.error):
            label, seconds = split_clock(text)
            return datetime.strptime(str(label), spelling) + timedelta(seconds=seconds)
        return None

    if not re.search("%[YyGxc]", codes):
        raise refuse(f"--date-format is {codes!r:.60}, which has no year. Give it %Y or %y.", 0)
    grain = "week" if extra else None if re.search("%[djxcuwaA]", codes) else "month"
    return Times(field.each(parsed, "datetime64[s]"), grain)
