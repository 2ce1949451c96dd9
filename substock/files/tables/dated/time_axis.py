"""Finding the time in a dated table: down one column or several, or across the header."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from substock.files import vocabulary
from substock.files.tables import cells
from substock.files.tables.columns import DATE, Column
from substock.files.tables.dated.time_across import (
    CLOSE,
    FEWEST_PERIODS,
    MEASURES,
    MOST_LABELS,
    Across,
)
from substock.files.tables.dates import Times, read_times
from substock.files.tables.fields import Field
from substock.files.tables.grid import filled
from substock.files.tables.period_choice import grain_in
from substock.files.tables.periods import runs_of, year_in
from substock.files.tables.table import Table
from substock.files.time_units import DAYS
from substock.files.words import Words, header_key

_NO_TIME = MEASURES | vocabulary.PRODUCT_WORDS | vocabulary.PARTY | vocabulary.PLACE
_AFTERWARDS = vocabulary.CANCELLED | Words("due updated modified changed paid expir* fällig*")
_YEARS = (1990, 2069)
_BARE_CLOCK = re.compile(r"(\d\d?)(?:\.?(\d\d)(?:\.?(\d\d))?)?")
_DURATION = Words("duration dauer durée duración elapsed")
_SPANS = ({0}, {6}, {27, 28, 29, 30})  # days from the first to the last of a day, week or month


class Down(NamedTuple):
    """The column of dates or periods, and those that complete it."""

    field: Field
    year: Field | None = None
    month: Field | None = None


def find_time(table: Table, column: Column) -> Down | Across | None:
    """Where the time runs, if anywhere. Unmistakable dates go before mere numbering.

    Raises
    ------
    InputError
        If several columns could hold it.
    """
    layout, given = table.source.layout, table.given(column.key)
    if given is not None:
        return _completed(table, given)
    across = Across.of(table) if layout in (None, "dates-across") else Across([], [], [])
    if layout == "dates-across" or across.is_calendar(foreign=False):
        return across
    if down := _dates_down(table, column):
        return down
    if across.is_calendar(foreign=True):
        return across
    if down := _periods_down(table):
        return down
    if across.is_run():
        return across
    if (year := year_column(table)) and grain_in(year.name) == "year":
        return Down(year)
    keys = set(map(header_key, column.headers))
    return next((Down(field) for field in table.fields if header_key(field.name) in keys), None)


def times_down(table: Table, down: Down, role: str) -> Times:
    """Each row's time, from all the columns that have a part in it."""
    field = table.use(down.field, role)
    years = None
    if down.year:
        table.use(down.year, "year").fill_down(down.year.is_blank)
        years = whole_numbers(down.year)
    if down.month:
        month = read_times(table, table.use(down.month, "month"), years).values
        day = whole_numbers(field)
        times = month + ((day - 1) * 86_400).astype("timedelta64[s]")
        is_in_month = times.astype("datetime64[M]") == month.astype("datetime64[M]")
        found = Times(np.where(is_in_month, times, np.datetime64("NaT")))
    else:
        found = read_times(table, field, years)
    # Two dates make no run, so their header must say what they stand for.
    if (
        found.grain is None
        and len(field.values) == 2
        and (grain := grain_in(field.name, foreign=False))
    ):
        apart = np.ptp(found.values) / np.timedelta64(1, "D")
        found = found._replace(
            grain=grain if grain != "day" and abs(apart - DAYS[grain]) <= 3 else None
        )
    if found.grain is None and (clock := _clock(table, found.values)):
        seconds = table.use(clock, "time").each(lambda cell: _seconds(cell) or 0, np.int64)
        found = Times(found.values + seconds.astype("timedelta64[s]"))
    return found


def year_column(table: Table) -> Field | None:
    """The column that holds years, and nothing else."""
    if "year" in table.source.columns:
        return table.given("year")
    for field in table.unused:
        if field.kind == "number" and not field.says(_NO_TIME):
            numbers = field.sample.amounts[~np.isnan(field.sample.amounts)]
            is_years = len(numbers) and (numbers % 1 == 0).all() and np.ptp(numbers) < 30
            if is_years and _YEARS[0] <= numbers.min() <= numbers.max() <= _YEARS[1]:
                return field
    return None


def whole_numbers(field: Field) -> Any:
    """A column of small whole numbers, with 0 for anything else."""
    return np.where((field.amounts > 0) & (field.amounts < 10_000), field.amounts, 0).astype(int)


def _dates_down(table: Table, column: Column) -> Down | None:
    """The column of plain dates that says when the demand arose."""
    dated = [field for field in table.unused if _holds_dates(table, field)]
    if len(dated) < 2:
        return Down(dated[0]) if dated else None
    names = [(name,) for name in column.names] if column.names != DATE.names else []
    ranks = [
        [field for field in dated if header_key(field.name) in map(header_key, rank)]
        for rank in (*names, vocabulary.ORDER_DATE, ("date",))
    ]
    dated = [field for field in dated if not field.says(_AFTERWARDS)] or dated
    ranks += [[field for field in dated if field.says(vocabulary.ORDERED_ON)], dated]
    best = next(filter(None, ranks))
    fewest = min(field.sample.is_blank.sum() for field in best)
    best = [field for field in best if field.sample.is_blank.sum() == fewest]
    if len(best) > 1 and not all(_move_together(best[0], other) for other in best[1:]):
        raise table.ask(column.key, best)
    return Down(best[0])


def _holds_dates(table: Table, field: Field) -> bool:
    if field.kind != "number":
        if field.kind == "text" and table.source.date_format:
            return not np.isnat(read_times(table, field.sample).values).all()
        return field.kind == "date"
    # Under any other name, 45,000 is more likely an article or a quantity than a count of days.
    days = [cells.to_date(cell, day_first=True) for cell in field.examples[:20]]
    if sum(day is not None for day in days) <= len(days) / 2:
        return bool(table.source.date_format) and field.says(vocabulary.DATE_WORDS)
    is_spelt_out = all(re.fullmatch(r"20\d{6}", cells.to_text(cell)) for cell in field.examples)
    is_spelt_out = is_spelt_out and all(days) and not field.says(_NO_TIME | vocabulary.IDENTIFIER)
    return field.says(vocabulary.DATE_WORDS) or is_spelt_out


def _move_together(one: Field, other: Field) -> bool:
    """Whether two columns are the same days, or the first and last days of the same periods."""
    for day_first in (True, False):
        read = partial(cells.to_date, day_first=day_first)
        days = [field.sample.each(read, "datetime64[D]") for field in (one, other)]
        gaps = (days[1] - days[0])[~np.isnat(days[0]) & ~np.isnat(days[1])].astype(int)
        if len(gaps) > len(days[0]) / 2 and any(set(gaps) <= span for span in _SPANS):
            return True
    return False


def _periods_down(table: Table) -> Down | None:
    """The column of labels such as "Jan-24", or of numbers that a column of years completes."""
    year = year_column(table)
    scores = {}
    for field in table.unused:
        labels = filled(field.sample.distinct())[:MOST_LABELS]
        is_other = field.says(_NO_TIME) and not field.says(vocabulary.CALENDAR)
        is_other = is_other or (field.kind == "number" and any(map(str.isdecimal, field.name)))
        if field is year or is_other or field.kind == "clock":
            continue
        runs = runs_of(labels, [None] * len(labels))
        runs = [run for run in runs if run.size > len(labels) / 2 and run.grain != "year"]
        if not runs:
            continue
        run, grain = runs[0], grain_in(field.name, foreign=len(field.name.split()) == 1)
        is_called = grain not in (None, "year") or field.says(vocabulary.DATE_WORDS)
        is_close = run.closeness >= CLOSE and run.size >= FEWEST_PERIODS
        is_beside = year is not None and abs(field.position - year.position) == 1
        is_spelt = run.is_named or run.has_year or is_beside
        if (is_called and (is_spelt or run.closeness >= CLOSE)) or (is_close and is_spelt):
            is_numbering = not (run.is_named or run.has_year or grain)
            has_year = run.has_year or year is not None
            scores[field] = (not is_numbering, is_called, has_year, run.size)
    return _completed(table, max(scores, key=scores.__getitem__)) if scores else None


def _completed(table: Table, field: Field) -> Down:
    """A column with the year and month that stand beside it, if it needs them."""
    year = year_column(table)
    if field.kind == "date" or year in (None, field) or year_in(cells.to_text(field.cell(0))):
        return Down(field)
    month = table.given("month")
    if month is None and grain_in(field.name) == "day":
        month = next(
            (f for f in table.unused if f is not field and grain_in(f.name) == "month"), None
        )
    elif month is None and grain_in(field.name) == "month":
        day = next(
            (f for f in table.unused if f.kind == "number" and grain_in(f.name) == "day"), None
        )
        if day is not None and len(day.name.split()) == 1:
            return Down(day, year, field)
    return Down(field, year, month)


def _clock(table: Table, times: Any) -> Field | None:
    """The column with the time of day, for dates that have none."""
    if "time" in table.source.columns:
        return table.given("time")
    named = [
        field
        for field in table.unused
        if vocabulary.CLOCK.match(field.name) and None not in map(_seconds, field.examples)
    ]
    clocks = [f for f in table.unused if f.kind == "clock" and not f.says(_DURATION)]
    clock = next(iter([*named, *clocks]), None)
    return (
        None if clock is None or (times[~np.isnat(times)].view("int64") % 86_400).any() else clock
    )


def _seconds(cell: Any) -> int | None:
    """A time of day as 09:30, 9.30, 0930, 093000 or 9, or as a spreadsheet's share of the day."""
    if isinstance(cell, float) and 0 < cell < 1:
        return min(round(cell * 86_400), 86_399)
    if isinstance(cell, str | int | float) and (
        parts := _BARE_CLOCK.fullmatch(cells.to_text(cell))
    ):
        return cells.to_clock(":".join(part or "00" for part in parts.groups()))
    return cells.to_clock(cell)
