"""The rows of a table whose header is the time: which column names them, and which count."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.tables.dated import continuing
from substock.files.tables.dated.lines import Request
from substock.files.tables.dated.measures import COUNTS, NO_COUNTS, choose_measure
from substock.files.tables.dated.products import find_product
from substock.files.tables.dated.votes import Votes
from substock.files.tables.fields import Field
from substock.files.tables.filters import chosen_by, filtering, wanted_rows
from substock.files.tables.numbers import read_pieces
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals, report_totals

_MOST_MEASURES = 20
_COMPARED_PERIODS = 400  # enough to tell a total
_LAST_ROWS = 3  # in which "Total" is one, whatever it adds up


def product_column(table: Table, request: Request, periods: Sequence[Field]) -> Field | None:
    """The column of products, or None if the table is all one product's."""
    role, is_data = request.product.key, ~_are_empty(periods)
    labels = [field for field in table.unused if not _names_measures(field)]
    labels = [field for field in labels if field.position < periods[0].position] or [
        field for field in labels if field.kind == "text"
    ]
    is_plain = len(labels) == 1 and not labels[0].says(words.PLACE | words.PARTY)
    if role not in table.source.columns and is_plain:
        return table.use(labels[0], role)
    votes = Votes(np.zeros(len(table), "datetime64[s]"), is_data)
    product = find_product(table, votes, request, labels)
    if product is None and is_data.sum() > 1 and role not in table.source.columns:
        raise table.lacks(role, f", or add all rows up with {table.choosing_none(role)}")
    return product and table.use(product, role)


def data_rows(
    table: Table, request: Request, product: Field | None, periods: Sequence[Field]
) -> Any:
    """The mask of the rows that are wanted, and are neither totals nor another measure's."""
    is_total = np.zeros(len(table), bool)
    if product is not None:
        beside = [field for field in table.unused if field.position < periods[0].position]
        is_empty = _are_empty(periods)
        is_total = is_empty & product.is_blank
        if not table.source.keep_totals:
            is_total |= _totals(table, product, beside, periods, request.known)
        is_total |= _notes_below(table, is_total, is_empty)
        # A product may be written once for the rows of all its shops.
        is_gap = product.is_blank & ~is_total
        if beside and is_gap.any() and not is_gap[0] and not beside[-1].is_blank[is_gap].any():
            product.fill_down(is_gap)
            continuing.note_filling(table, product, is_gap)
    wanted = wanted_rows(table)
    report_totals(table, is_total & wanted, (table.fields[0], product))
    wanted &= ~is_total
    for field in table.unused:
        if field not in chosen_by(table) and _names_measures(field):
            wanted &= _one_measure(table, request, field, wanted)
    if not wanted.any():
        raise table.error("no row has a product and its quantities. Add them.")
    return wanted


def warn_of_repeats(table: Table, names: Sequence[str], products: Any) -> None:
    """Warn where a product's rows are added up over a column that may not be a place."""
    rows = np.bincount(products)
    explaining = words.PLACE | words.PARTY | words.STATUS
    is_explained = any(f.says(explaining) or f in chosen_by(table) for f in table.unused)
    if rows.max() == 1 or is_explained or "year" in table.reading.columns:
        return
    mend = "Remove one if it is a copy"
    if texts := [f for f in table.unused if f.kind == "text" and len(f.labels[0]) > 1]:
        mend = f"To keep one kind, give {filtering(table, texts[-1], texts[-1].labels[0][0])}"
    table.reading.warn(
        f"{names[int(rows.argmax())]!r} has several rows, which were added up. {mend}."
    )


def _are_empty(periods: Sequence[Field]) -> Any:
    return np.logical_and.reduce([field.is_blank for field in periods])


def _totals(
    table: Table,
    product: Field,
    beside: Sequence[Field],
    periods: Sequence[Field],
    known: Collection[str],
) -> Any:
    nowhere = np.zeros(len(table), bool)
    pieces = [read_pieces(table, field, nowhere) for field in periods[:_COMPARED_PERIODS]]
    labels = np.array(product.texts(), object)
    # A blank product beside a shop is the one above, and a "Total" beside a product is its total.
    for field in beside:
        labels[product.is_blank & ~field.is_blank] = "-"
    for field in beside:
        labels[field.has_label(SUMMARY.match)] = ""
    is_last = np.arange(len(table)) >= len(table) - _LAST_ROWS
    is_called = product.has_label(lambda name: name not in known and SUMMARY.match(name))
    return find_totals(np.array(pieces).T, labels.tolist(), known) | (is_last & is_called)


def _notes_below(table: Table, is_total: Any, is_empty: Any) -> Any:
    """The mask of the empty rows at the end that follow a blank line or a total."""
    is_at_end = np.logical_and.accumulate(is_empty[::-1])[::-1]
    follows_break = np.append(False, (np.diff(table.lines) > 1) | is_total[:-1])
    return np.logical_or.accumulate(follows_break & is_at_end)


def _names_measures(field: Field) -> bool:
    """Whether a column says what each row holds, such as sales or stock."""
    labels = field.labels[0]
    if field.kind != "text" or not 1 < len(labels) < _MOST_MEASURES:
        return False
    is_demand = (COUNTS | words.SALES | words.FULFILLED).within
    return any(map(NO_COUNTS.match, labels)) and any(map(is_demand, labels))


def _one_measure(table: Table, request: Request, field: Field, rows: Any) -> Any:
    measure = choose_measure(table, request, list(filter(None, field.labels[0])))
    is_kept = table.use(field, "measure").has_label(measure.__eq__)
    table.leave_out(rows & ~is_kept, f"in which {field.header!r} is not {measure!r}")
    table.reading.notes.append(f"For another measure, give {filtering(table, field, 'NAME')}.")
    return is_kept
