"""The totals and notes among order lines, or among the dated rows of a wide table."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from substock.files import vocabulary
from substock.files.tables.dated.lines import among
from substock.files.tables.fields import Field
from substock.files.tables.filters import filtering
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals, sums_a_block

_MOST_CELLS = 1_000_000  # of products by days; beyond it, days are folded together
_MOST_PRODUCTS = 20_000
_RARE, _FEWEST_ROWS = 0.8, 6


def total_lines(
    table: Table,
    date: Field,
    times: Any,
    product: Field | None,
    amounts: Any,
    is_empty: Any,
    known: Collection[str],
) -> Any:
    """The mask of the order lines that are totals or notes. `is_empty` ones have no quantity."""
    is_undated = np.isnat(times)
    is_nameless = product.is_blank if product else np.zeros(len(table), bool)
    is_total = is_empty & (is_undated | is_nameless)
    if not is_empty.any() and is_undated.any():
        is_total = is_undated & (np.sum([~field.is_blank for field in table.fields], axis=0) == 1)
    if table.source.keep_totals:
        return is_total
    is_total |= _says_total(table, date, is_undated | is_nameless)
    if product is None:
        return is_total | undated_totals(table, date, is_undated & ~is_total, is_total, [amounts])
    labels, codes = product.labels
    is_called = np.array([label not in known and _is_called(label) for label in labels], bool)
    is_total |= _sums_of_blocks(date, is_undated, product, amounts, is_called, is_total)
    is_dated = ~is_undated & ~np.isnan(amounts)
    if len(labels) <= _MOST_PRODUCTS:
        is_sum = _summing_products(labels, codes, times, amounts, is_dated & ~is_total, known)
        is_total |= is_sum.any() and is_sum[codes]
    for at in np.flatnonzero(is_called):
        if vocabulary.TOTAL.match(labels[at]) and (rows := (codes == at) & ~is_total).any():
            table.reading.warn(
                f"{labels[at]!r} is not the sum of other rows, so it counts as a product. To leave "
                f"it out, give {filtering(table, product, labels[at], keep=False)}.",
                table.place(int(rows.argmax())),
            )
    return is_total


def _is_called(label: str) -> bool:
    return vocabulary.TOTAL.within(label) or vocabulary.AVERAGE.match(label)


def _sums_of_blocks(
    date: Field, is_undated: Any, product: Field, amounts: Any, is_called: Any, is_known: Any
) -> Any:
    """The mask of the lines that stand out, and that sum the lines above or below them."""
    labels, codes = product.labels
    is_counted = ~is_undated & ~np.isnan(amounts)
    sums = np.bincount(among(codes, is_counted), among(amounts, is_counted), len(labels))
    rows = np.bincount(codes, minlength=len(labels))
    # Subtotals have half of all pieces between them, on fewer rows than a product.
    is_half = np.isclose(2 * sums, sums.sum()) & (np.count_nonzero(sums) > 2)
    is_half &= (rows < _RARE * rows[~is_half].max(initial=0)) & (rows.sum() > _FEWEST_ROWS)
    is_suspect = is_undated | product.is_blank | (is_called | is_half).take(codes)
    if not is_suspect.any():
        return is_suspect
    fits = np.zeros(len(codes), bool)
    fits[is_suspect] = sums_a_block(amounts, is_suspect)
    always_fits = np.bincount(codes, ~fits, len(labels)) == 0
    is_never_dated = np.bincount(codes, ~is_undated, len(labels)) == 0
    # In a table that writes each date once, a line may equal the one above it by chance.
    has_gaps = (is_undated & ~product.is_blank & ~fits & ~is_known).any()
    is_apart = is_never_dated & (_are_blocks(is_suspect) and not has_gaps)
    is_sum = (always_fits & (is_called | is_half | is_apart)) | (is_called & is_never_dated)
    is_unnamed = product.is_blank & (is_undated | fits[product.is_blank].all())
    has_word_for_date = is_undated & ~date.is_blank & _is_text(date, is_undated)
    return is_sum[codes] | (fits & (is_unnamed | has_word_for_date))


def undated_totals(
    table: Table, date: Field, is_undated: Any, is_other: Any, columns: Sequence[Any]
) -> Any:
    """The mask of the rows without a time that say they are totals, or are in every column."""
    if not is_undated.any():
        return is_undated
    is_suspect = is_undated | is_other
    fits = np.zeros(len(table), bool)
    fits[is_suspect] = np.logical_and.reduce([sums_a_block(c, is_suspect) for c in columns])
    if not fits[is_undated & date.is_blank].all():
        fits &= ~date.is_blank
    return is_undated & (_says_total(table, date, is_undated) | (fits & _is_text(date, is_undated)))


def _are_blocks(is_suspect: Any) -> bool:
    """Whether the suspect rows have, on the whole, more than one other row each."""
    starts = np.count_nonzero(np.diff(is_suspect, prepend=False) & is_suspect)
    return bool(np.count_nonzero(~is_suspect) > 1.5 * starts)


def _is_text(date: Field, rows: Any) -> Any:
    """The mask of the rows whose date cell is blank or mostly letters, and so no mistyped date."""
    is_text = np.zeros(len(rows), bool)
    for row in np.flatnonzero(rows)[:100_000]:
        text = str(date.cell(row)).strip()
        is_text[row] = not text or (
            any(map(str.isalpha, text)) and sum(map(str.isdecimal, text)) <= 4
        )
    return is_text


def _says_total(table: Table, date: Field, rows: Any) -> Any:
    """The mask of those rows that have a word such as "Total" where a date or a label belongs."""
    says = np.zeros(len(table), bool)
    if rows.any():
        for field in [date, *(f for f in table.fields[:1] if f not in table.used)]:
            part = Field("", field.values, field.codes)
            part.take(rows)
            says[rows] |= part.has_label(SUMMARY.within)
    return says


def _summing_products(
    labels: list[str], codes: Any, times: Any, pieces: Any, rows: Any, known: Collection[str]
) -> Any:
    """The mask of the products that are, day by day, the sum of some others."""
    if not rows.any():
        return np.zeros(len(labels), bool)
    days = among(times, rows).view("int64") // 86_400
    days -= days.min()
    width = int(min(days.max() + 1, _MOST_CELLS // len(labels)))
    if width <= days.max():
        days %= width
    days *= len(labels)
    days += among(codes, rows)
    matrix = np.bincount(days, among(pieces, rows), len(labels) * width).reshape(width, -1).T
    return find_totals(matrix, labels, known) & np.array([bool(label) for label in labels])
