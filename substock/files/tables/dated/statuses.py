"""Columns that say a row is no demand: cancelled, returned, or of a kind that is not known."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import counted, quoted
from substock.files.tables.cells import is_dash, to_number
from substock.files.tables.dated.votes import is_function
from substock.files.tables.fields import Field
from substock.files.tables.filters import EVERY, chosen_by, filtering
from substock.files.tables.table import Table
from substock.files.words import tokens

_MOST_STATUSES = 25
_MOST_UNNAMED = 4  # values, in a column whose header says nothing
_USUAL = 0.6  # the share of the rows that have the normal status, at least
_USUAL_IN_ENGLISH = 0.8  # where a status would more likely be known by its header
_LONGEST_STATUS = 4  # words
_LINE_VALUE = words.Words(
    "amount value total net_sales net_value line_total betrag montant importe"
)
_GOING_OUT = words.ISSUE | words.SALES | words.Words("sale sold vente venta shipment")
_REASON = words.Words("reason *grund motif motivo")
_HARMLESS = words.PLACE | words.PARTY | words.GROUPING | words.PRODUCT_WORDS | words.CALENDAR
_HARMLESS |= words.Words("carrier method mode terms source rep agent line machine promo* device")
_HARMLESS |= words.UNIT | words.DESCRIPTION | words.MONEY


def apply_statuses(table: Table, rows: Any, is_negative: Any = False) -> tuple[Any, Any]:
    """The rows of a mask that are not cancelled, and the mask of the returns among them.

    Rows whose quantity `is_negative` are known for returns already.
    """
    rows, is_return = rows.copy(), np.zeros(len(table), bool)
    decided = chosen_by(table)
    for field in table.unused:
        if field in decided:
            continue
        for is_cancelled, marked, what in _marks(field):
            marked = marked & rows & ~is_return & (is_cancelled or np.logical_not(is_negative))
            if marked.any() and (rows & ~marked).any():
                _report(table, field, marked, what, "no demand" if is_cancelled else "returns")
                if is_cancelled:
                    rows &= ~marked
                else:
                    is_return |= marked
    return rows, is_return


def report_mixtures(table: Table, rows: Any, products: Any, *, is_foreign: bool) -> None:
    """Say which kinds of rows were added up, and warn where that is doubtful."""
    decided, usual = chosen_by(table), _USUAL if is_foreign else _USUAL_IN_ENGLISH
    for field in table.unused:
        is_named = field.says(words.STATUS) and not field.says(_HARMLESS)
        is_kind = field.kind == "text" or (
            field.kind == "number" and (is_named or field.says(words.PLACE))
        )
        if field in decided or not is_kind or not _has_few_values(field):
            continue
        labels, codes = field.labels
        counts = np.bincount(codes[rows], minlength=len(labels))
        values = [labels[at] for at in np.argsort(-counts, kind="stable") if counts[at]]
        if len(values) < 2 or (
            products is not None and is_function(products[rows][:50_000], codes[rows][:50_000])
        ):
            continue
        unknown = [value for value in values if value and not words.FULFILLED.within(value)]
        is_mixed = 0 < len(unknown) < sum(map(bool, values)) and words.FULFILLED.match(values[0])
        is_mixed = is_mixed or any(
            words.PLANNED.match(value) or words.STOCK.match(value) for value in values
        )
        is_lopsided = len(values) <= _MOST_UNNAMED and counts.max() >= usual * counts.sum()
        is_suspect = (is_mixed or is_lopsided) and not field.says(_HARMLESS | words.REMARK)
        if unknown and (is_named or is_suspect):
            table.reading.warn(
                f"the column {field.header!r} has {quoted(values)}, and all count as demand. To "
                f"keep only some, give {filtering(table, field, values[0])}; to keep all without "
                f"this warning, {filtering(table, field, EVERY)}."
            )
        elif is_named or field.says(words.PLACE):
            table.reading.notes.append(
                f"The rows of every {field.header!r} are added up ({quoted(values, 3)}). For one "
                f"alone, give {filtering(table, field, next(filter(None, values)))}."
            )


def _has_few_values(field: Field) -> bool:
    return (
        field.codes is not None
        and len(field.values) <= 4 * _MOST_STATUSES
        and len(field.labels[0]) <= _MOST_STATUSES
    )


def _marks(field: Field) -> Iterator[tuple[bool, Any, str]]:
    """The rows that a column marks as cancelled or as returns, and how it does."""
    is_about_product = field.says(words.PRODUCT_WORDS | words.PARTY) and not field.says(
        words.STATUS
    )
    has_statuses = field.kind == "text" and not is_about_product and _has_few_values(field)
    for is_cancelled, meaning in ((True, words.CANCELLED), (False, words.RETURNED)):
        if field.says(meaning) and not field.says(words.QUALIFIED):
            if _is_flag(field, is_cancelled):
                yield is_cancelled, field.has_label(_is_set), "marked"
        elif has_statuses and (labels := [x for x in field.labels[0] if _means(x, meaning, field)]):
            yield is_cancelled, field.has_label(labels.__contains__), quoted(labels)
    if field.kind == "number" and _LINE_VALUE.match(field.name):
        is_credit = field.amounts < 0
        if is_credit.mean() < 0.5:
            yield False, is_credit, "a negative amount"
    # Among stock movements, only the sales are demand.
    has_movements = (
        has_statuses and not field.says(_HARMLESS) and any(map(_GOING_OUT.match, field.labels[0]))
    )
    if has_movements and (labels := list(filter(words.SUPPLY.match, field.labels[0]))):
        yield True, field.has_label(labels.__contains__), quoted(labels)


def _is_flag(field: Field, is_cancelled: bool) -> bool:
    """Whether a column such as "Cancelled at" or "Is return" marks whole rows."""
    if field.kind == "number":
        is_amount = field.says(words.QUANTITY_WORDS | words.MONEY | words.AMOUNT)
        is_binary = np.isin(np.nan_to_num(field.amounts), (0, 1)).all()
        return bool(is_binary) and not is_amount and (is_cancelled or "is" in tokens(field.name))
    # A line with a date or a reason of its return was demand all the same.
    is_yes_or_no = all((words.YES | words.NO).match(str(cell)) for cell in field.examples)
    is_event = field.kind == "date" or field.says(_REASON)
    return is_yes_or_no or (is_cancelled and is_event)


def _means(label: str, meaning: words.Words, field: Field) -> bool:
    if field.says(words.REMARK | words.PLACE | words.PARTY | words.GROUPING) and not field.says(
        words.STATUS
    ):
        return meaning.match(label) and field.says(words.REMARK | words.GROUPING)
    is_short = len(tokens(label)) <= _LONGEST_STATUS
    return is_short and meaning.within(label) and not words.QUALIFIED.within(label)


def _is_set(label: str) -> bool:
    number = to_number(label, ".")
    return not (is_dash(label) or words.NO.match(label) or number == 0 or number != number)


def _report(table: Table, field: Field, rows: Any, what: str, kind: str) -> None:
    table.reading.columns.setdefault("status", field.header)
    why = f"{what} in the column {field.header!r}"
    table.leave_out(rows, f"{'with ' * (what != 'marked')}{why}")
    table.reading.warn(
        f"{counted(int(rows.sum()), 'row')} {'with ' * (what != 'marked')}{why} left out as "
        f"{kind}. To count them as demand, give {filtering(table, field, EVERY)}.",
        table.place(int(rows.argmax())),
    )
