"""A row for each time, and a column for each product."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import quoted
from substock.files.tables.cells import is_number, to_text
from substock.files.tables.dated import continuing
from substock.files.tables.dated.lines import Lines, Request, distinct_days, refuse_gaps
from substock.files.tables.dated.measures import COUNTS, NO_COUNTS, choose_measure, measure_of
from substock.files.tables.dated.melting import Melted, melt, read_matrix
from substock.files.tables.dated.statuses import apply_statuses, report_mixtures
from substock.files.tables.dated.subtotals import undated_totals
from substock.files.tables.dated.votes import Votes
from substock.files.tables.dates import Times
from substock.files.tables.fields import Field
from substock.files.tables.filters import wanted_rows
from substock.files.tables.matching import missing
from substock.files.tables.numbers import read_numbers, read_pieces
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals, report_totals, stands_out
from substock.files.words import Words, tokens

# What people put beside the products.
_BESIDE = words.MONEY | words.AMOUNT | words.CIRCUMSTANCE | words.CALENDAR | words.STOCK | SUMMARY
_BESIDE |= words.PLACE | words.IDENTIFIER | words.PLANNED | words.CLOCK | Words("column")
_QUALIFIERS = COUNTS | words.SALES | Words("unit net gross grand is of per avg all c f flag")


def read_wide(table: Table, request: Request, date: Field, found: Times, votes: Votes) -> Lines:
    """The lines of a wide table. A known product is never taken for something else."""
    numeric = [
        f
        for f in table.fields
        if f not in table.used and (f.kind == "blank" or any(map(is_number, f.examples)))
    ]
    names, measures = _names_and_measures(numeric)
    measure = choose_measure(table, request, list(measures.values())) if measures else ""
    fields = [field for field in numeric if measures.get(field, "") == measure]
    known = request.known
    beside = {f for f in fields if names[f] not in known and _is_beside(f, names, votes)}
    if not table.source.keep_totals or beside == set(fields):
        beside |= {f for f in votes.running(fields, None) if names[f] not in known}
    fields = [field for field in fields if field not in beside]
    if not fields:
        raise table.lacks(
            request.product.key, "; or, with a column for each, list them with --only"
        )
    for field in fields:
        table.used[field] = "products"
    times, nowhere = found.values, np.zeros(len(table), bool)
    columns = [read_pieces(table, field, nowhere) for field in fields]
    is_total = np.isnat(times) & np.logical_and.reduce([field.is_blank for field in fields])
    if not table.source.keep_totals:
        is_total |= undated_totals(table, date, np.isnat(times) & ~is_total, is_total, columns)
        is_total |= _summing_rows(table, times, columns, ~is_total, known)
    del columns
    is_gap = date.is_blank & ~is_total
    if table.unused and continuing.is_written_once(table, date, is_gap, ~is_total):
        times = continuing.filled_times(table, date, times, is_gap)
    wanted = wanted_rows(table)
    report_totals(table, is_total & wanted, table.fields[:1] + table.unused[:1])
    wanted &= ~is_total
    refuse_gaps(table, date, times, wanted)
    wanted &= ~_not_yet_filled(table, fields, times, wanted)
    rows, is_return = apply_statuses(table, wanted)
    rows &= ~is_return
    matrix = read_matrix(table, request, fields, rows, measure, by_column=True)
    if not table.source.keep_totals:
        is_sum = find_totals(matrix, [names[field] for field in fields], known)
        beside |= {field for field, drop in zip(fields, is_sum, strict=True) if drop}
        fields, matrix = [f for f in fields if f not in beside], matrix[~is_sum]
    for field in beside:
        table.used.pop(field, None)
    products = [names[field] for field in fields]
    texts = [] if votes.times_repeat else [field for field in table.unused if field.kind == "text"]
    _report_beside(table, [f for f in table.unused if f in beside or f in texts], products)
    report_mixtures(table, rows, None, is_foreign=False)
    for name, count in Counter(products).most_common(1):
        if count > 1:
            raise table.error(f"two columns have the same name, {name!r}. Remove or rename one.")
    table.reading.columns["products"] = quoted(products).replace("'", "")
    table.reading.rows, table.reading.layout = int(rows.sum()), "with a column for each product"
    at = np.flatnonzero(rows)
    cells = melt(matrix, request)
    return Lines(
        *(table, products, cells.columns, times[at][cells.rows], cells.pieces),
        *(distinct_days(times[wanted]), found.grain),
        lambda line, role=None: table.place(at[cells.rows[line]], fields[cells.columns[line]]),
        lambda day: table.place(int((times.astype("datetime64[D]") == day).argmax()), date),
        _extras(table, request, names, measures, products, rows, cells),
    )


def _names_and_measures(fields: Sequence[Field]) -> tuple[dict[Field, str], dict[Field, str]]:
    """Each column's product, and its measure if each product has several."""
    stacked = [field for field in fields if len(field.tiers) == 2]
    pairs = {field: tuple(map(to_text, field.tiers)) for field in stacked}
    if not stacked:
        parts = {
            field: re.fullmatch(r"(.+?)[ _:(-]+([^\W\d_]+)\)?", field.name)
            for field in fields[:500]
        }
        pairs = {
            f: one.groups()
            for f, one in parts.items()
            if one and (COUNTS | NO_COUNTS).match(one[2])
        }
        if len({measure for _, measure in pairs.values()}) < 2 or len(pairs) < 2 * len(
            {name for name, _ in pairs.values()}
        ):
            pairs = {}
    names = {field: field.name for field in fields}
    if not pairs:
        return names, {}
    uppers, lowers = ({pair[at] for pair in pairs.values()} for at in (0, 1))
    is_measure = [
        sum((COUNTS | NO_COUNTS | words.SALES | words.PIECES).within(t) for t in tier) / len(tier)
        for tier in (uppers, lowers)
    ]
    if len(lowers) == len(pairs) and not any(is_measure):  # products under their group
        return names | {field: pair[1] for field, pair in pairs.items()}, {}
    at = 0 if is_measure[0] > is_measure[1] else 1
    names |= {field: pair[1 - at] for field, pair in pairs.items()}
    return names, {field: pair[at] for field, pair in pairs.items()}


def _is_beside(field: Field, names: dict[Field, str], votes: Votes) -> bool:
    """Whether a column of numbers is no product: a price, a calendar week, a row number."""
    parts = [word for word in tokens(names[field]) if not word.isdecimal()]
    others = {
        word
        for name in list(names.values())[:200]
        if name != names[field]
        for word in tokens(name)
        if len(tokens(name)) == 1
    }
    is_named = _BESIDE.match(names[field]) or (
        any(map(_BESIDE.match, parts))
        and all(_BESIDE.match(word) or _QUALIFIERS.match(word) or word in others for word in parts)
    )
    if is_named and not (
        len(names) > 2
        and not stands_out(names[field], [n for f, n in names.items() if f is not field])
        and re.search(r"\d", names[field])
        and not names[field].startswith(("column", "Unnamed"))
    ):
        return True
    if field.kind == "blank" or len(names) == 1:
        return False
    is_first = field is next(iter(names))
    if votes.is_calendar(field) or (is_first and field.position == 0 and votes.is_counter(field)):
        return True
    # One price beside counts of whole pieces.
    is_fixed = not votes.is_whole(field) and votes.count(field) == 1 and len(votes.times) > 7
    return is_fixed and sum(map(votes.is_whole, list(names)[:50])) > min(len(names), 50) / 2


def _summing_rows(table: Table, times: Any, columns: Sequence[Any], rows: Any, known: Any) -> Any:
    """The mask of the dated rows that add up the others of their date, as "All shops" does."""
    is_total = np.zeros(len(table), bool)
    rows = rows & ~np.isnat(times)
    for field in table.unused:
        if (
            field.kind == "text"
            and field.codes is not None
            and 2 < len(field.values) <= 200
            and rows.any()
        ):
            labels, codes = field.labels
            slots = np.unique(times[rows], return_inverse=True)[1] % 50
            pieces = np.nan_to_num(np.array([column[rows] for column in columns[:50]])).sum(axis=0)
            matrix = np.bincount(codes[rows] * 50 + slots, pieces, len(labels) * 50).reshape(-1, 50)
            is_total |= find_totals(matrix, labels, known)[codes] & rows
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


def _report_beside(table: Table, fields: Sequence[Field], products: Sequence[str]) -> None:
    if fields:
        table.reading.warn(
            f"not taken for products: {quoted([field.header for field in fields], 10)}. The "
            f"products are {quoted(products, 10)}: if that is wrong, list them with --only."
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
