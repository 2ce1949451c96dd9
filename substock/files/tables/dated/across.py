"""A row for each product, and a column for each period."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from substock.files.reading import quoted
from substock.files.tables.dated.across_rows import data_rows, product_column, warn_of_repeats
from substock.files.tables.dated.lines import (
    Lines,
    Request,
    distinct_days,
    product_names,
    refuse_blanks,
)
from substock.files.tables.dated.measures import NO_COUNTS, choose_measure, measure_of
from substock.files.tables.dated.melting import Melted, melt, read_matrix
from substock.files.tables.dated.statuses import apply_statuses, report_mixtures
from substock.files.tables.dated.time_across import Across
from substock.files.tables.dated.time_axis import whole_numbers, year_column
from substock.files.tables.fields import Field
from substock.files.tables.matching import match, missing
from substock.files.tables.numbers import read_numbers
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals


def read_across(table: Table, request: Request, across: Across) -> Lines:
    """The lines of a table whose header is the time."""
    years, year_of_row = _years(table)
    found = [across.times(table, year) for year in years] if across.fields else []
    if not found or np.isnat(found[0].values).all():
        raise table.error("no header is a date or a period. Write them as 2024-01 or 2024-01-31.")
    is_period = ~np.isnat(found[0].values)
    _refuse_mistyped(table, across, is_period)
    measures = {across.fields[at]: across.measures[at] for at in np.flatnonzero(is_period)}
    measure = (
        choose_measure(table, request, list(measures.values())) if any(measures.values()) else ""
    )
    fields = [field for field in measures if measures[field] == measure]
    # A row for each year, and a column for each of the fields.
    times = np.array([one.values for one in found])[
        :, is_period & (np.array(across.measures) == measure)
    ]
    table.used |= dict.fromkeys(measures, "periods")
    table.reading.columns["periods"] = f"{fields[0].header} to {fields[-1].header}"
    beside = match(table, request.extras)
    product = product_column(table, request, fields)
    rows, is_return = apply_statuses(table, data_rows(table, request, product, fields))
    rows &= ~is_return
    names, products = [table.grid.sheet or "pieces"], np.zeros(int(rows.sum()), np.int32)
    if product is not None:
        refuse_blanks(table, product, product.is_blank & rows)
        names, products = product_names(table, *product.labels, rows)
        warn_of_repeats(table, names, products)
    report_mixtures(table, rows, product.labels[1] if product else None, is_foreign=False)
    cells = melt(read_matrix(table, request, fields, rows, measure, by_column=False), request)
    extras = _extras(table, request, beside, measures, len(fields), rows, cells)
    if unused := sorted(set(measures.values()) - {*table.reading.columns.values(), measure}):
        table.reading.left_out.append(f"the columns of {quoted(unused)}")
    table.reading.rows, table.reading.layout = int(rows.sum()), "with a column for each period"
    at = np.flatnonzero(rows)
    return Lines(
        table=table,
        names=names,
        products=products[cells.rows],
        times=times[year_of_row[at][cells.rows], cells.columns],
        quantities=cells.pieces,
        days=_days_covered(table, fields, times, year_of_row, rows),
        grain=found[0].grain,
        place=lambda line, role=None: table.place(
            at[cells.rows[line]], fields[cells.columns[line]]
        ),
        place_of_day=lambda day: table.grid.place_of(table.header_line),
        extras=extras,
    )


def _years(table: Table) -> tuple[Sequence[int | None], Any]:
    """The years of a column that has them, or [None]; and each row's position among them."""
    field = year_column(table)
    if field is None or any(map(str.isdecimal, field.name)) or not whole_numbers(field).any():
        return [None], np.zeros(len(table), int)
    if field.position > min(f.position for f in table.fields if f.kind == "number"):
        return [None], np.zeros(len(table), int)  # a month in which about 2,000 were sold
    table.use(field, "year").fill_down(field.is_blank)
    numbers = whole_numbers(field)
    years = np.unique(numbers[numbers > 0])
    return years.tolist(), np.searchsorted(years, numbers)


def _refuse_mistyped(table: Table, across: Across, is_period: Any) -> None:
    """Refuse a column among the periods that is neither one of them nor a sum of them."""
    first, last = np.flatnonzero(is_period)[[0, -1]]
    if is_period[first:last].all():
        return
    fields, is_period = across.fields[first:], is_period[first:]
    labels = [field.header if keep else "" for field, keep in zip(fields, is_period, strict=True)]
    is_sum = find_totals(np.array([field.sample.amounts for field in fields]), labels)
    for at in np.flatnonzero(~(is_period | is_sum)[: last - first]):
        field = fields[at]
        if field.kind != "blank" and not field.says(SUMMARY | NO_COUNTS) and "%" not in field.name:
            raise table.error(
                f"the header {field.header!r:.60} stands among the periods, but is not one, nor "
                "their total. Spell it like the others, or remove the column."
            )


def _extras(
    table: Table,
    request: Request,
    beside: Mapping[Any, Field],
    measures: Mapping[Field, str],
    periods: int,
    rows: Any,
    cells: Melted,
) -> dict[str, Any]:
    """The other declared columns: one for each period, or one for all."""
    extras = {}
    for column in request.extras:
        measure = measure_of(column, list(measures.values()), table)
        fields = [field for field in measures if measures[field] == measure]
        if measure is not None and len(fields) == periods:
            table.reading.columns[column.key] = measure
        elif column in beside:
            fields = [beside[column]] * periods
        elif column.required:
            raise missing(table, column)
        else:
            continue
        matrix = np.array([read_numbers(table, f, rows, percent=True)[rows] for f in fields])
        extras[column.key] = matrix[cells.columns, cells.rows]
    return extras


def _days_covered(
    table: Table, fields: list[Field], times: Any, year_of_row: Any, rows: Any
) -> Any:
    """The periods from the first that is filled to the last. Later ones have not happened yet."""
    is_filled = np.zeros(times.shape, bool)
    for at, field in enumerate(fields):
        is_filled[np.unique(year_of_row[rows & ~field.is_blank]), at] = True
    is_filled &= ~np.isnat(times)
    if not is_filled.any():
        raise table.error("no period has a quantity. Fill them in.")
    is_covered = (times >= times[is_filled].min()) & (times <= times[is_filled].max())
    if table.source.missing == "zero" or is_covered.all():
        return distinct_days(times.ravel())
    table.reading.left_out.append(
        f"{np.count_nonzero(~is_covered):,} blank period(s) at the start or end"
    )
    table.reading.notes.append(
        f"To count blank periods as 0, give {table.source.option('missing', 'zero')}."
    )
    return distinct_days(times[is_covered])
