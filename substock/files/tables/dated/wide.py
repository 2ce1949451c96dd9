"""A row for each time, and a column for each product."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from substock.files.reading import quoted
from substock.files.tables.cells import is_number
from substock.files.tables.dated import continuing
from substock.files.tables.dated.lines import (
    Lines,
    Request,
    among,
    distinct_days,
    place_of_day,
    refuse_gaps,
)
from substock.files.tables.dated.measures import choose_measure, measure_of
from substock.files.tables.dated.melting import Melted, melt, read_matrix
from substock.files.tables.dated.statuses import apply_statuses, report_mixtures
from substock.files.tables.dated.subtotals import undated_totals
from substock.files.tables.dated.votes import Votes
from substock.files.tables.dated.wide_columns import names_and_measures, no_products
from substock.files.tables.dates import Times
from substock.files.tables.fields import Field
from substock.files.tables.filters import wanted_rows
from substock.files.tables.matching import missing
from substock.files.tables.numbers import read_numbers, read_pieces
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals, report_totals

_MOST_PLACES = 200
_COMPARED = 50  # times, and products, over which one place must be the sum of the others


def read_wide(table: Table, request: Request, date: Field, found: Times, votes: Votes) -> Lines:
    """The lines of a wide table. A known product is never taken for something else."""
    free = [field for field in table.fields if field not in table.used]
    names, measures = names_and_measures(
        [f for f in free if f.kind == "blank" or any(map(is_number, f.examples))]
    )
    measure = choose_measure(table, request, list(measures.values())) if measures else ""
    counts = {field: name for field, name in names.items() if measures.get(field, "") == measure}
    beside = no_products(counts, votes, request.known)
    if table.source.keep_totals:
        beside = {field for field in beside if not field.says(SUMMARY)}
    if not (fields := [field for field in counts if field not in beside]):
        raise table.lacks(
            request.product.key, "; or, with a column for each, list them with --only"
        )
    table.used |= dict.fromkeys(fields, "products")
    times, wanted = _data_rows(table, request, date, found.values, fields)
    rows, is_return = apply_statuses(table, wanted)
    rows &= ~is_return
    matrix = read_matrix(table, request, fields, rows, measure, by_column=True)
    if not table.source.keep_totals:
        is_sum = find_totals(matrix, [names[field] for field in fields], request.known)
        for at in np.flatnonzero(is_sum)[::-1]:
            beside.add(fields[at])
            del table.used[fields.pop(at)]
        matrix = among(matrix, ~is_sum)
    products = [names[field] for field in fields]
    _report_columns(table, beside, products, has_places=votes.times_repeat)
    report_mixtures(table, rows, None, is_foreign=False)
    table.reading.rows, table.reading.layout = int(rows.sum()), "with a column for each product"
    kept, cells = np.flatnonzero(rows), melt(matrix, request)
    return Lines(
        table=table,
        names=products,
        products=cells.columns,
        times=times[kept][cells.rows],
        quantities=cells.pieces,
        days=distinct_days(times[wanted]),
        grain=found.grain,
        place=lambda at, role=None: table.place(kept[cells.rows[at]], fields[cells.columns[at]]),
        place_of_day=partial(place_of_day, table, date, times),
        extras=_extras(table, request, names, measures, products, rows, cells),
    )


def _data_rows(
    table: Table, request: Request, date: Field, times: Any, fields: Sequence[Field]
) -> tuple[Any, Any]:
    """Each row's time, and the mask of the rows that are wanted and are no totals or notes."""
    is_total = np.isnat(times) & np.logical_and.reduce([field.is_blank for field in fields])
    if not table.source.keep_totals:
        nowhere = np.zeros(len(table), bool)
        columns = [read_pieces(table, field, nowhere) for field in fields[:_COMPARED]]
        is_total |= undated_totals(table, date, np.isnat(times) & ~is_total, is_total, columns)
        is_total |= _summing_places(
            table, times, columns, ~is_total & ~np.isnat(times), request.known
        )
    is_gap = date.is_blank & ~is_total
    if table.unused and continuing.is_written_once(table, date, is_gap, ~is_total):
        times = continuing.filled_times(table, date, times, is_gap)
    wanted = wanted_rows(table)
    report_totals(table, is_total & wanted, table.fields[:1] + table.unused[:1])
    wanted &= ~is_total
    refuse_gaps(table, date, times, wanted)
    return times, wanted & ~_not_yet_filled(table, fields, times, wanted)


def _summing_places(
    table: Table, times: Any, columns: Sequence[Any], rows: Any, known: Collection[str]
) -> Any:
    """The mask of the dated rows that add up the others of their date, as "All shops" does."""
    is_total = np.zeros(len(table), bool)
    for field in table.unused if rows.any() else ():
        if field.kind == "text" and 2 < len(field.values) <= _MOST_PLACES:
            labels, codes = field.labels
            slots = np.unique(times[rows], return_inverse=True)[1] % _COMPARED
            pieces = np.nansum([column[rows] for column in columns], axis=0)
            sums = np.bincount(codes[rows] * _COMPARED + slots, pieces, len(labels) * _COMPARED)
            is_total |= find_totals(sums.reshape(-1, _COMPARED), labels, known)[codes] & rows
    return is_total


def _not_yet_filled(table: Table, fields: Sequence[Field], times: Any, rows: Any) -> Any:
    """The mask of the blank rows at the end, in a table that has no blank row before them."""
    is_blank = rows & np.logical_and.reduce([field.is_blank for field in fields])
    is_filled = rows & ~is_blank
    is_end = (
        is_blank.sum() > 1 and is_filled.any() and times[is_blank].min() > times[is_filled].max()
    )
    if not is_end or table.source.missing == "zero":
        return np.zeros(len(table), bool)
    table.leave_out(is_blank, "that are blank, at the end")
    table.reading.warn(
        f"the last {is_blank.sum():,} rows are blank, and were left out as not yet filled in. To "
        f"count them as 0, give {table.source.option('missing', 'zero')}.",
        table.place(int(is_blank.argmax())),
    )
    return is_blank


def _report_columns(
    table: Table, beside: Collection[Field], products: Sequence[str], *, has_places: bool
) -> None:
    """Say which columns are products, and warn of those that are not."""
    for name, count in Counter(products).most_common(1):
        if count > 1:
            raise table.error(f"two columns have the same name, {name!r}. Remove or rename one.")
    table.reading.columns["products"] = quoted(products).replace("'", "")
    if others := [f for f in table.unused if f in beside or (f.kind == "text" and not has_places)]:
        table.reading.warn(
            f"not taken for products: {quoted([field.header for field in others], 10)}. The "
            f"products are {quoted(products, 10)}: if that is wrong, list them with --only, or "
            "where a plant names the products, spell the headers as it does."
        )


def _extras(
    table: Table,
    request: Request,
    names: dict[Field, str],
    measures: dict[Field, str],
    products: Sequence[str],
    rows: Any,
    cells: Melted,
) -> dict[str, Any]:
    """The other declared columns, such as a price under each product."""
    extras = {}
    for column in request.extras:
        measure = measure_of(column, list(measures.values()), table)
        fields = {names[f]: f for f in measures if measures[f] == measure}
        if measure is None or not set(products) <= set(fields):
            if column.required:
                raise missing(table, column)
            continue
        table.reading.columns[column.key] = measure
        table.used |= dict.fromkeys(fields.values(), column.key)
        matrix = np.array(
            [read_numbers(table, fields[name], rows, percent=True)[rows] for name in products]
        )
        extras[column.key] = matrix[cells.columns, cells.rows]
    return extras
