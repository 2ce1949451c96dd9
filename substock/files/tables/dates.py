"""A column, or a header, as dates or periods. Where two readings remain, the user is asked."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from formulations.errors import InputError
from substock.files.locales import unit_word
from substock.files.tables.cells import split_clock, to_date, to_day, to_text
from substock.files.tables.fields import Field
from substock.files.tables.periods import NO_YEAR, Run, moved, runs_of, year_in
from substock.files.tables.source import SPACINGS
from substock.files.tables.stamps import days_and_seconds, iso_times
from substock.files.tables.storing import encode
from substock.files.tables.table import Table
from substock.files.words import tokens

_MOST_PERIODS = 20_000
_CLOSE = 0.9  # of the best run's closeness: a reading below this is no rival
_MONTHS_IN_YEAR = 12
_NEUTRAL = ("date", "period", "order", "calendar", "fiscal")  # so that no language is loaded


class Times(NamedTuple):
    """Each row's time as datetime64[s], or NaT; and the period that the labels name, if any."""

    values: Any
    grain: str | None = None


# Turns a message and a row into a refusal that names the place.
Refusal = Callable[[str, int], InputError]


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
        for order in _orders(labels, source.day_first)
    }
    read = max(int((~np.isnat(days)).sum()) for days in readings.values())
    if read < len(labels) / 2 and (periods := _periods(table, field, years, refuse, read)):
        return periods
    days = _one_reading(
        table,
        readings,
        lambda text, at: refuse(text, int((codes == at).argmax())),
        labels,
        field.name,
    )
    days = _unswapped(table, field, labels, days)
    times = days.astype("datetime64[s]").take(codes)
    return Times(times + seconds.view("timedelta64[s]") if seconds.any() else times)


def not_a_date(
    table: Table, field: Field, row: int, times: Any, other_mend: str = ""
) -> InputError:
    """The refusal of a cell that `read_times` could not read."""
    cell, day_first = field.cell(row), table.source.day_first
    mend = f"Write dates as 2024-01-31, or give {table.source.option('date-format', 'CODES')}"
    if table.source.date_format:
        mend = f"It does not fit --date-format {table.source.date_format}: correct one of them"
    elif any(to_date(cell, day_first=order) for order in (True, False)):
        mend = f"It would be with {'--month-first' if day_first else '--day-first'}"
        if day_first is None:
            other = field.cell(int(np.isnat(times).argmin()))
            mend = f"It has day and month the other way from {other!r}. Write dates as 2024-01-31"
    return table.error(f"{to_text(cell)!r:.60} is not a date. {mend}{other_mend}.", row, field)


def grain_in(text: str, *, foreign: bool = True) -> str | None:
    """The period that a header names, such as "week" for "Semaine"."""
    units = (unit_word(word, foreign=foreign) for word in tokens(text) if word not in _NEUTRAL)
    return min((u for u in units if u in SPACINGS), key=SPACINGS.index, default=None)


def _orders(labels: Sequence[Any], day_first: bool | None) -> tuple[str, ...]:
    if day_first is not None:
        return ("dmy" if day_first else "mdy",)
    has_years = all(not isinstance(x, str) or re.search(r"\d{4}|^\D*$", x) for x in labels)
    return ("dmy", "mdy") if has_years else ("dmy", "mdy", "ymd")


def _one_reading(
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


def _unswapped(table: Table, field: Field, labels: list[Any], days: Any) -> Any:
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


def _periods(table: Table, field: Field, years: Any, refuse: Refusal, least: int) -> Times | None:
    """The times of labels such as "Jan-24", if more than `least` of them can be read."""
    cells, codes = field.distinct(), field.codes
    named = (
        year_in(text)
        for text in (*table.titles, table.grid.sheet or "", Path(table.grid.file).stem)
    )
    beside: list[int | None] = [next(filter(None, named), None)] * len(cells)
    if years is not None:
        pairs, codes = encode(zip(codes.tolist(), years.tolist(), strict=True))
        cells, beside = [cells[at] for at, _ in pairs], [year or None for _, year in pairs]
    if len(cells) > _MOST_PERIODS:
        return None
    runs = [run for run in runs_of(cells, beside) if run.size > least]
    if not runs:
        return None
    run = _one_run(table, field, runs, to_text(cells[0]), refuse)
    starts = run.starts
    if table.source.first_date is not None and years is None:
        first = to_date(table.source.first_date, day_first=True)
        if (
            first is None
            or first != (to_date(table.source.first_date, day_first=False) or first)
            or first.year > 9000
        ):
            raise refuse("--first-date is no clear date. Write it as 2024-01-31.", 0)
        starts = moved(run, first.date())
    elif not run.has_year:
        option = table.source.option("first-date", "2024-01-01")
        if table.reading.table not in ("history", "sales"):
            raise refuse(f"the {run.grain}s name no year. Give their start, as in {option}.", 0)
        table.reading.warn(
            f"the {run.grain}s name no year, so {NO_YEAR} stands in for it. To give them their "
            f"dates, name the start of the first, as in {option}."
        )
    return Times(np.array(starts, "datetime64[s]")[codes], run.grain)


def _one_run(table: Table, field: Field, runs: list[Run], example: str, refuse: Refusal) -> Run:
    """The reading that the user, the labels, the header or the run itself singles out."""
    given = table.source.spacing
    runs = [run for run in runs if run.grain == given] or runs
    runs = [run for run in runs if run.size == runs[0].size]
    if any(run.grain == "year" for run in runs):
        return next(run for run in runs if run.grain == "year")
    if not runs[0].is_named and (hint := grain_in(field.name)):
        runs = [run for run in runs if run.grain == hint] or runs
    rivals = [run for run in runs if run.closeness >= _CLOSE * runs[0].closeness]
    if table.source.day_first is not None and {run.grain for run in rivals} == {"day"}:
        return rivals[0 if table.source.day_first else -1]
    grains = list(dict.fromkeys(run.grain for run in rivals))
    if len(grains) == 1:
        return rivals[0]
    months = next((run for run in rivals if run.grain == "month"), None)
    # Twelve periods of a year are its months. Fewer could be its first weeks.
    if months and months.has_year and set(grains) <= {"month", "week", "quarter"}:
        numbers = {start.month for start in months.starts if start}
        if max(numbers) == _MONTHS_IN_YEAR and len({s.year for s in months.starts if s}) == 1:
            return months
        if "quarter" not in grains and months.size <= _MONTHS_IN_YEAR and _has_own_year(example):
            table.reading.warn(
                f"{example!r} was taken for a month. If it is a week, give "
                f"{table.source.option('spacing', 'week')}."
            )
            return months
    options = " or ".join(table.source.option("spacing", grain) for grain in grains)
    raise refuse(f"{example!r} could be a {' or a '.join(grains)}. Give {options}.", 0)


def _has_own_year(label: str) -> bool:
    return re.search(r"(19|20)\d\d", label) is not None
