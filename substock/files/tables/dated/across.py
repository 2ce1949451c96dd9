"""A row for each product, and a column for each period."""

from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import quoted
from substock.files.tables.dated import continuing
from substock.files.tables.dated.lines import Lines, Request, distinct_days
from substock.files.tables.dated.long import product_names, refuse_blanks
from substock.files.tables.dated.measures import COUNTS, NO_COUNTS, choose_measure, measure_of
from substock.files.tables.dated.melting import melt, read_matrix
from substock.files.tables.dated.roles import find_product
from substock.files.tables.dated.statuses import apply_statuses, report_mixtures
from substock.files.tables.dated.time_across import Across
from substock.files.tables.dated.time_axis import whole_numbers, year_column
from substock.files.tables.dated.votes import Votes
from substock.files.tables.fields import Field
from substock.files.tables.filters import chosen_by, filtering, wanted_rows
from substock.files.tables.matching import match, missing
from substock.files.tables.numbers import read_numbers, read_pieces
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals, report_totals


def read_across(table: Table, request: Request, across: Across) -> Lines:
    """The lines of a table whose header is the time."""
    year = year_column(table)
    year = year if year is not None and not any(c.isdigit() for c in year.name) else None
    years: list[Any] = (
        [None] if year is None else np.unique(whole_numbers(year)[whole_numbers(year) > 0]).tolist()
    )
    if not across.fields or not years:
        raise table.error("no column holds numbers. Give a quantity for each product and period.")
    found = [across.times(table, one) for one in years]
    is_period = ~np.isnat(found[0].values)
    if not is_period.any():
        raise table.error("no header is a date or a period. Write them as 2024-01 or 2024-01-31.")
    measures = [m for m, keep in zip(across.measures, is_period, strict=True) if keep]
    measure = choose_measure(table, request, measures) if any(measures) else ""
    _refuse_mistyped(table, across, is_period)
    positions = np.flatnonzero(is_period & (np.array(across.measures) == measure))
    fields = [across.fields[at] for at in positions]
    table.used |= dict.fromkeys(fields, "periods")
    table.reading.columns["periods"] = f"{fields[0].header} to {fields[-1].header}"
    times = np.array([one.values[positions] for one in found])
    which_year = np.zeros(len(table), int)
    if year is not None:
        table.use(year, "year").fill_down(year.is_blank)
        which_year = np.searchsorted(years, whole_numbers(year)).clip(max=len(years) - 1)
    periods = [field for field, keep in zip(across.fields, is_period, strict=True) if keep]
    others = {field: "periods" for field in periods if field not in table.used}
    table.used |= others
    beside = match(table, request.extras)
    product = _product(table, request, fields)
    rows, is_return = apply_statuses(table, _data_rows(table, request, product, fields))
    rows &= ~is_return
    names, products = [table.grid.sheet or "pieces"], np.zeros(int(rows.sum()), np.int32)
    if product is not None:
        refuse_blanks(table, product, product.is_blank & rows)
        names, products = product_names(table, *product.labels, rows)
    report_mixtures(table, rows, product.labels[1] if product else None, is_foreign=False)
    _warn_of_repeats(table, product, products, rows)
    cells = melt(read_matrix(table, request, fields, rows, measure, by_column=False), request)
    extras = {
        c.key: read_numbers(table, f, rows, percent=True)[rows][cells.rows]
        for c, f in beside.items()
    }
    for column in request.extras:
        other = measure_of(column, measures, table)
        twins = [f for f, m in zip(periods, measures, strict=True) if m == other]
        if other is not None and len(twins) == len(fields):
            matrix = np.array([read_numbers(table, f, rows, percent=True)[rows] for f in twins])
            extras[column.key], table.reading.columns[column.key] = (
                matrix[cells.columns, cells.rows],
                other,
            )
        elif column.required and column not in beside:
            raise missing(table, column)
    if unused := sorted(set(measures) - {*table.reading.columns.values(), measure}):
        table.reading.left_out.append(f"the columns of {quoted(unused)}")
    table.reading.rows, table.reading.layout = int(rows.sum()), "with a column for each period"
    at = np.flatnonzero(rows)
    return Lines(
        *(table, names, products[cells.rows], times[which_year[at][cells.rows], cells.columns]),
        *(cells.pieces, _days_covered(table, fields, times, which_year, rows), found[0].grain),
        lambda line, role=None: table.place(at[cells.rows[line]], fields[cells.columns[line]]),
        lambda day: table.grid.place_of(table.header_line),
        extras,
    )


def _refuse_mistyped(table: Table, across: Across, is_period: Any) -> None:
    """Refuse a column among the periods that is neither one of them nor a sum of them."""
    first, last = np.flatnonzero(is_period)[[0, -1]]
    if is_period[first : last + 1].all():
        return
    fields = across.fields[first:]
    matrix = np.array([field.sample.amounts for field in fields])
    is_sum = find_totals(
        matrix,
        ["" if not keep else f.header for f, keep in zip(fields, is_period[first:], strict=True)],
    )
    for at in np.flatnonzero(~is_period[first:last] & ~is_sum[: last - first]):
        field = fields[at]
        if field.kind != "blank" and not field.says(SUMMARY | NO_COUNTS) and "%" not in field.name:
            raise table.error(
                f"the header {field.header!r:.60} stands among the periods, but is not one, nor "
                "their total. Spell it like the others, or remove the column."
            )


def _product(table: Table, request: Request, fields: list[Field]) -> Field | None:
    is_data = ~np.logical_and.reduce([field.is_blank for field in fields])
    votes = Votes(np.zeros(len(table), "datetime64[s]"), is_data)
    labels = [field for field in table.unused if field.position < fields[0].position]
    if request.product.key in table.source.columns or len(labels) > 1:
        # Each row is a product's, so a column that names its measure is none.
        hidden = {f: "" for f in table.unused if f not in labels or _names_measures(f)}
        table.used |= hidden
        product = find_product(table, votes, request)
        for field in hidden:
            del table.used[field]
    else:
        product = next(iter(labels), None)
    if product is None and is_data.sum() > 1 and request.product.key not in table.source.columns:
        raise table.lacks(request.product.key)
    if product is not None:
        table.use(product, request.product.key)
    return product


def _names_measures(field: Field) -> bool:
    labels = [label for label in field.labels[0] if label]
    return (
        1 < len(labels) < 20
        and any(map(NO_COUNTS.match, labels))
        and any(map((COUNTS | words.SALES | words.FULFILLED).within, labels))
    )


def _data_rows(table: Table, request: Request, product: Field | None, fields: list[Field]) -> Any:
    """The mask of the rows that are wanted, and are neither totals nor another measure's."""
    is_empty = np.logical_and.reduce([field.is_blank for field in fields])
    is_total = np.zeros(len(table), bool)
    names = [""] * len(table) if product is None else product.texts()
    if product is not None:
        lead = table.fields[0].texts()
        others = [field for field in table.unused if field.position < fields[0].position]
        is_total = is_empty & product.is_blank
        if not table.source.keep_totals:
            nowhere = np.zeros(len(table), bool)
            matrix = np.array([read_pieces(table, field, nowhere) for field in fields[:400]]).T
            # A product's own total over its shops says so beside its name.
            marks = [f.has_label(SUMMARY.within) for f in others]
            is_marked = np.logical_or.reduce([nowhere, *marks])
            is_continued = product.is_blank & np.logical_or.reduce(
                [nowhere, *(~f.is_blank for f in others)]
            )
            labels = [
                "total" if marked else "-" if continued else name
                for name, marked, continued in zip(names, is_marked, is_continued, strict=True)
            ]
            is_total |= find_totals(matrix, labels, request.known)
            is_total |= product.has_label(lambda n: SUMMARY.match(n) and n not in request.known) & (
                np.arange(len(table)) >= len(table) - 3
            )
        # Notes under the table, and headings of groups.
        is_total |= is_empty & _stands_apart(table, is_total, is_empty)
        is_gap = product.is_blank & ~is_total
        if (
            others
            and is_gap.any()
            and not is_gap[0]
            and all(not f.is_blank[is_gap].any() for f in others[-1:])
        ):
            product.fill_down(product.is_blank)
            continuing.note_filling(table, product, is_gap)
        names = [name or first for name, first in zip(names, lead, strict=True)]
    wanted = wanted_rows(table)
    report_totals(
        table, is_total & wanted, [names[row] for row in np.flatnonzero(is_total & wanted)[:50]]
    )
    wanted &= ~is_total
    for field in table.unused:
        if field.kind == "text" and field not in chosen_by(table) and _names_measures(field):
            measure = choose_measure(table, request, [label for label in field.labels[0] if label])
            is_other = wanted & ~field.has_label(measure.__eq__)
            table.use(field, "measure")
            table.leave_out(is_other, f"in which {field.header!r} is not {measure!r}")
            table.reading.notes.append(
                f"For another measure, give {filtering(table, field, 'NAME')}."
            )
            wanted &= ~is_other
    if not wanted.any():
        raise table.error("no row has a product and its quantities. Add them.")
    return wanted


def _stands_apart(table: Table, is_total: Any, is_empty: Any) -> Any:
    """The mask of the empty rows at the end that follow a blank line or a total."""
    last = len(table) - int(is_empty[::-1].argmin())
    breaks = np.append(False, (np.diff(table.lines) > 1) | is_total[:-1])
    return np.logical_or.accumulate(breaks & (np.arange(len(table)) >= last))


def _warn_of_repeats(table: Table, product: Field | None, products: Any, rows: Any) -> None:
    """Warn where a product's rows are added up over a column that may not be a place."""
    if product is None or "year" in table.reading.columns or products.max() + 1 == len(products):
        return
    texts = [f for f in table.unused if f.kind == "text" and len(f.labels[0]) > 1]
    if any(
        f.says(words.PLACE | words.PARTY | words.STATUS) or f in chosen_by(table)
        for f in table.unused
    ):
        return
    twice = product.texts()[
        np.flatnonzero(rows)[int((np.bincount(products) > 1)[products].argmax())]
    ]
    mend = "Remove one if it is a copy"
    if texts:
        mend = f"To keep one kind, give {filtering(table, texts[-1], texts[-1].labels[0][0])}"
    table.reading.warn(f"{twice!r} has several rows, which were added up. {mend}.")


def _days_covered(table: Table, fields: list[Field], times: Any, which_year: Any, rows: Any) -> Any:
    """The periods up to the last that is filled. Blank ones after it have not happened yet."""
    is_filled = np.zeros(times.shape, bool)
    for at, field in enumerate(fields):
        is_filled[np.unique(which_year[rows & ~field.is_blank]), at] = True
    if not is_filled.any():
        raise table.error("no period has a quantity. Fill them in.")
    is_covered = (times >= times[is_filled].min()) & (times <= times[is_filled].max())
    if blank := np.count_nonzero(~is_covered):
        table.reading.left_out.append(f"{blank:,} blank period(s) at the start or end")
    return distinct_days(times[is_covered])
