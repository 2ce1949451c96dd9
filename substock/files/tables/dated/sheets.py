"""Reading one sheet as a dated table, and choosing the sheets that belong together."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from formulations.errors import InputError
from substock.files import vocabulary
from substock.files.locales import month_number
from substock.files.reading import quoted
from substock.files.tables.dated.across import read_across
from substock.files.tables.dated.continuing import fill_sections
from substock.files.tables.dated.lines import Lines, Request
from substock.files.tables.dated.long import read_lines
from substock.files.tables.dated.shape import has_lines
from substock.files.tables.dated.time_across import Across
from substock.files.tables.dated.time_axis import find_time, times_down
from substock.files.tables.dated.votes import Votes
from substock.files.tables.dated.wide import read_wide
from substock.files.tables.dates import not_a_date
from substock.files.tables.filters import chosen_by, fill_down_as_told
from substock.files.tables.layout import Layout
from substock.files.tables.matching import check_roles, match
from substock.files.tables.opening import ask_for_sheet, is_named
from substock.files.tables.table import Table
from substock.files.words import tokens

_OTHER_ROLES = ("time", "year", "month", "unit", "pack_size")
_MOST_ROLES = 300  # columns of order lines
_MOSTLY_DATED = 0.7
_OVERLAP = 0.1  # the share of its days that a sheet may have in common with the next


def read_sheets(layouts: Sequence[Layout], request: Request, most_rows: int) -> list[Lines]:
    """The lines of the sheets that the user named, or else of those that make one table."""
    source, what = layouts[0].source, layouts[0].what
    if source.sheets or len(layouts) == 1:
        return [_read(layout, request, most_rows) for layout in layouts]
    dated = [layout for layout in layouts if _has_time(layout, request)]
    ranks = {
        one: (
            one in dated,
            is_named(one, what),
            one.matches,
            bool(one.below),
            not one.grid.is_hidden,
            _is_actual(one),
        )
        for one in layouts
    }
    best = [layout for layout in layouts if ranks[layout] == max(ranks.values())]
    if len(best) > 1 and not dated:
        raise ask_for_sheet(best, "no sheet has a column of dates. Add one, or choose")
    several = f"; to add up several, repeat {source.option('sheet')}"
    question = ask_for_sheet(best, "several sheets could hold the table. Choose", several)
    try:
        parts = [_read(layout, request, most_rows) for layout in best]
    except InputError:
        if len(best) > 1 and not all(_are_a_series(best[0], one) for one in best):
            raise question from None
        raise
    _name_by_sheet(parts)
    if not all(
        _belong_together(one, other) for at, one in enumerate(parts) for other in parts[:at]
    ):
        raise question
    taken = list(best)
    for layout in dated:
        if (
            layout not in best
            and not layout.grid.is_hidden
            and (part := _further(layout, best[0], parts, request, most_rows))
        ):
            taken.append(layout)
            parts.append(part)
    parts[0].table.other_sheets = [str(one.grid.sheet) for one in layouts if one not in taken]
    headers = {tuple(one.headers) for one in taken}
    if len(headers) > 1 or not all(_are_a_series(taken[0], one) for one in taken):
        parts[0].table.reading.warn(
            f"the sheets {quoted([one.grid.sheet for one in taken])} were joined"
            f"{', though their headers differ' * (len(headers) > 1)}. For one alone, give "
            f"{source.option('sheet', taken[0].grid.sheet)}.",
            taken[0].grid.file,
        )
    return parts


def read_one(table: Table, request: Request) -> Lines:
    """The lines of a table, in whichever layout it has."""
    declared = [request.product, request.date, request.quantity, *request.extras]
    check_roles(table, [*(column.key for column in declared), *_OTHER_ROLES])
    fill_down_as_told(table)
    time = find_time(table, request.date)
    if time is None:
        raise table.lacks(
            request.date.key,
            "; or, if the periods run along the header, give "
            f"{table.source.option('layout', 'dates-across')}",
        )
    if isinstance(time, Across):
        return read_across(table, request, time)
    found = times_down(table, time, request.date.key)
    is_dated = ~np.isnat(found.values)
    if not is_dated.any():
        raise not_a_date(table, time.field, int(time.field.is_blank.argmin()), found.values)
    if (is_heading := fill_sections(table, is_dated)).any():
        table.keep(~is_heading)
        found, is_dated = found._replace(values=found.values[~is_heading]), is_dated[~is_heading]
    # A row without a date votes with the one above, unless such rows are few enough to be totals.
    times = found.values
    if not is_dated.all():
        times = times[
            np.maximum.accumulate(np.where(is_dated, np.arange(len(table)), is_dated.argmax()))
        ]
    votes = Votes(times, is_dated | (time.field.is_blank & (is_dated.mean() < _MOSTLY_DATED)))
    if has_lines(table, votes, request):
        return read_lines(table, request, time.field, found, votes, match(table, request.extras))
    return read_wide(table, request, time.field, found, votes)


def _read(layout: Layout, request: Request, most_rows: int) -> Lines:
    positions = None
    # So many columns are products or periods, and all are used.
    if layout.is_too_wide and (len(layout.headers) <= _MOST_ROLES or request.chosen):
        # Only the columns that the first rows give a role, or that may hold a status.
        head = read_one(layout.head(), request).table
        needed = {*head.used, *chosen_by(head)}
        needed |= {f for f in head.fields if f.says(vocabulary.STATUS | vocabulary.CANCELLED)}
        if request.chosen and "products" in head.used.values():
            needed = {
                f for f in needed if head.used.get(f) != "products" or f.name in request.chosen
            }
        positions = sorted(field.position for field in needed)
    return read_one(layout.load(most_rows, positions), request)


def _has_time(layout: Layout, request: Request) -> bool:
    if not layout.below:
        return False
    try:
        return find_time(layout.head(), request.date) is not None
    except InputError as error:
        return "could each be" in str(error)


def _is_actual(layout: Layout) -> bool:
    return layout.what == "forecast" or not vocabulary.PLANNED.within(layout.grid.sheet or "")


def _are_a_series(one: Layout, other: Layout) -> bool:
    """Whether two sheets' names differ only in numbers and months."""
    stems = (
        [
            word
            for word in tokens(str(layout.grid.sheet))
            if not (word.isdecimal() or month_number(word))
        ]
        for layout in (one, other)
    )
    return one is other or next(stems) == next(stems)


def _name_by_sheet(parts: Sequence[Lines]) -> None:
    """Call each sheet's one product after the sheet, if no column names it and the days overlap."""
    is_nameless = all(
        "product" not in part.table.reading.columns
        and part.names == parts[0].names
        and len(part.names) == 1
        for part in parts
    )
    if len(parts) > 1 and is_nameless and _overlap(parts[0], parts[1]) > _OVERLAP:
        for part in parts:
            part.names = [str(part.table.grid.sheet)]


def _overlap(one: Lines, other: Lines) -> float:
    """The share of the shorter span of days that lies within the other."""
    common = min(one.days[-1], other.days[-1]) - max(one.days[0], other.days[0]) + 1
    return float(common / (min(np.ptp(one.days), np.ptp(other.days)) + 1))


def _belong_together(one: Lines, other: Lines) -> bool:
    """Whether two sheets hold different days, or the same columns for different products."""
    if not set(one.names) & set(other.names):
        roles = [dict(part.table.reading.columns, products="") for part in (one, other)]
        return roles[0] == roles[1]
    return _overlap(one, other) <= _OVERLAP


def _further(
    layout: Layout, main: Layout, parts: Sequence[Lines], request: Request, most_rows: int
) -> Lines | None:
    """The lines of a less likely sheet, if it has the same products on other days."""
    part, reading = None, parts[0].table.reading
    with suppress(InputError):
        part = _read(layout, request, most_rows)
    is_related = part is not None and bool(set(part.names) & set(parts[0].names))
    is_apart = part is not None and all(_overlap(part, other) <= _OVERLAP for other in parts)
    is_series = _are_a_series(main, layout)
    is_alike = len(layout.headers) == len(main.headers) and not is_named(main, main.what)
    if part and is_related and is_apart and _is_actual(layout) and (is_series or is_alike):
        return part
    if (is_series and re.search(r"\d{4}", str(layout.grid.sheet))) or (
        is_related and is_apart and not is_named(main, main.what)
    ):
        options = " ".join(layout.source.option("sheet", one.grid.sheet) for one in (main, layout))
        reading.warn(f"the sheet {layout.grid.sheet!r} was left out. To add it, give {options}.")
    return None
