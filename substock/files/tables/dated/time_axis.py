"""Finding the time in a dated table: down one column or several, or across the header."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from formulations.errors import InputError
from substock.files import vocabulary
from substock.files.tables import cells
from substock.files.tables.columns import DATE, Column
from substock.files.tables.dates import Times, grain_in, read_times
from substock.files.tables.fields import Field, encode
from substock.files.tables.periods import runs_of, year_in
from substock.files.tables.table import Table
from substock.files.words import header_key

_MEASURES = vocabulary.QUANTITY_WORDS | vocabulary.DEMAND_WORDS | vocabulary.SALES
_MEASURES |= vocabulary.MONEY | vocabulary.PLANNED | vocabulary.STOCK
_NO_TIME = _MEASURES | vocabulary.PRODUCT_WORDS | vocabulary.PARTY | vocabulary.PLACE
_YEARS = (1990, 2069)
_YEAR_ALONE = re.compile(r"(?:FY ?)?(?:19|20)\d\d年?")
_DOTTED = re.compile(r"([01]?\d|2[0-3])\.[0-5]\d(\.[0-5]\d)?")  # a time such as 9.30
_CLOSE = 0.5  # the share of its periods that a run must name, if nothing else speaks for it
_FEWEST_PERIODS = 3
_MOST_LABELS = 400  # enough to tell whether a column is a run of periods


class Down(NamedTuple):
    """The column of dates or periods, and those that complete it."""

    field: Field
    year: Field | None = None
    month: Field | None = None


class Across(NamedTuple):
    """The columns that may be periods, with the label and the measure that each header names."""

    fields: list[Field]
    labels: list[Any]
    measures: list[str]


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
    if layout == "dates-across":
        return _across(table)
    may_be_across = layout is None
    if may_be_across and _is_run(across := _across(table), clearly=True):
        return across
    if down := _dates_down(table, column) or _periods_down(table):
        return down
    if may_be_across and _is_run(across, clearly=False):
        return across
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
    if found.grain is None and (clock := _clock(table, found.values)):
        seconds = table.use(clock, "time").each(_seconds, np.int64)
        found = Times(found.values + seconds.astype("timedelta64[s]"))
    return found


def times_across(table: Table, across: Across, year: int | None = None) -> Times:
    """The time of each of the columns. One that is no period has NaT."""
    # Labels such as "Jan" may come round again, so only those side by side are the same.
    starts = [at == 0 or label != across.labels[at - 1] for at, label in enumerate(across.labels)]
    labels = [label for label, is_new in zip(across.labels, starts, strict=True) if is_new]
    header = Field(" ".join(table.titles), np.fromiter(labels, object), np.cumsum(starts) - 1)

    def refuse(message: str, _: int) -> InputError:
        return InputError(f"{table.grid.place_of(table.header_line)}: {message}")

    return read_times(table, header, None if year is None else np.full(len(header), year), refuse)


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
    dated = [field for field in dated if not field.says(vocabulary.CANCELLED)] or dated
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
        if len(gaps) > len(days[0]) / 2 and (
            set(gaps) <= {0} or set(gaps) <= {6} or set(gaps) <= {27, 28, 29, 30}
        ):
            return True
    return False


def _periods_down(table: Table) -> Down | None:
    """The column of labels such as "Jan-24", or of numbers that a column of years completes."""
    year = year_column(table)
    scores = {}
    for field in table.unused:
        labels = [label for label in field.sample.distinct() if cells.is_filled(label)][
            :_MOST_LABELS
        ]
        is_other = field.says(_NO_TIME) and not field.says(vocabulary.CALENDAR)
        if field is year or is_other or field.kind == "clock":
            continue
        runs = runs_of(labels, [None] * len(labels))
        runs = [run for run in runs if run.size > len(labels) / 2 and run.grain != "year"]
        if not runs:
            continue
        run, grain = runs[0], grain_in(field.name)
        is_called = grain not in (None, "year") or field.says(vocabulary.DATE_WORDS)
        is_close = run.closeness >= _CLOSE and run.size >= _FEWEST_PERIODS
        is_beside = year is not None and abs(field.position - year.position) == 1
        if is_called or (is_close and (run.is_named or run.has_year or is_beside)):
            is_numbering = not (run.is_named or run.has_year or grain)
            scores[field] = (
                not is_numbering,
                is_called,
                run.has_year or year is not None,
                run.size,
            )
    if scores:
        return _completed(table, max(scores, key=scores.__getitem__))
    return Down(year) if year is not None and grain_in(year.name) == "year" else None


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
    if (times[~np.isnat(times)].view("int64") % 86_400).any():
        return None
    clocks = [field for field in table.unused if field.kind == "clock"]
    named = [field for field in table.unused if vocabulary.CLOCK.match(field.name)]
    named = [f for f in named if f in clocks or all(_DOTTED.fullmatch(str(c)) for c in f.examples)]
    durations = [field for field in clocks if re.search("(?i)dur|dauer", field.name)]
    return next((field for field in (*named, *clocks) if field not in durations), None)


def _seconds(cell: Any) -> int:
    if isinstance(cell, float) and 0 <= cell < 1:  # a spreadsheet's share of the day
        return min(round(cell * 86_400), 86_399)
    is_dotted = isinstance(cell, str) and _DOTTED.fullmatch(cell)
    return cells.to_clock(cell.replace(".", ":") if is_dotted else cell) or 0


def _across(table: Table) -> Across:
    fields = [f for f in table.fields if f not in table.used and (f.kind in ("number", "blank"))]
    pairs = [_label_and_measure(field.tiers) for field in fields]
    return Across(fields, [label for label, _ in pairs], [measure for _, measure in pairs])


def _label_and_measure(tiers: Sequence[Any]) -> tuple[Any, str]:
    """The period and the measure in a header such as "Jan 2024" over "Qty", or "Sales 2024-01"."""
    texts = [cells.to_text(tier) for tier in tiers]
    if len(tiers) == 2:
        if _YEAR_ALONE.fullmatch(texts[0]):
            return " ".join(texts), ""
        upper, lower = (bool(re.search(r"\d", text) or runs_of([text], [None])) for text in texts)
        if upper and lower:  # such as a quarter over its months, or a week over its date
            dates = [
                t
                for t in tiers
                if not cells.is_number(t)
                and any(cells.to_date(t, day_first=one) for one in (True, False))
            ]
            year = "" if year_in(texts[1]) else year_in(texts[0]) or ""
            return (dates[-1] if dates else f"{year} {texts[1]}"), ""
        if lower and grain_in(texts[0]) and texts[1].isdecimal():
            return " ".join(texts), ""
        return (tiers[1], texts[0]) if lower else (tiers[0], texts[1])
    for pattern in (
        r"(?P<word>[^\W\d_]+)[ _:-]+(?P<label>.+)",
        r"(?P<label>.+?)[ _:(-]+(?P<word>[^\W\d_]+)\)?",
    ):
        if (parts := re.fullmatch(pattern, texts[0][:100])) and _MEASURES.match(parts["word"]):
            return parts["label"], parts["word"]
    return tiers[0], ""


def _is_run(across: Across, *, clearly: bool) -> bool:
    """Whether the headers are periods: beyond doubt, or at least for want of any other time."""
    labels = encode(across.labels)[0].tolist()[:_MOST_LABELS]
    if len(labels) < 2:
        return False
    spelt = [label for label in labels if not (clearly and cells.is_number(label))]
    days = sum(
        any(cells.to_date(label, day_first=order) for order in (True, False)) for label in spelt
    )
    if days >= max(len(labels) / 2, 2 + clearly):
        return True
    runs = runs_of(labels, [None] * len(labels), foreign=not clearly)
    for run in runs[:4]:
        is_enough = (
            run.size >= _FEWEST_PERIODS - (run.is_named and not clearly) and run.closeness >= _CLOSE
        )
        # Products may be called W1 and W2, but hardly Jan and Feb.
        names_months = run.grain == "month" and not any(
            re.search(r"^\W*m\W*\d", str(x).lower()) for x in labels
        )
        is_clear = run.is_named and (run.has_year or names_months)
        if is_enough and (is_clear or (not clearly and run.size >= len(labels) / 2)):
            return True
    return False
