"""Net stock from a table: what is on hand in all places, less what is owed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import Reading, quoted
from substock.files.stock_columns import (
    BACKORDERS,
    STOCK,
    UNUSABLE,
    net_columns,
    warn_of_other_counts,
)
from substock.files.tables import PRODUCT, Column, Source
from substock.files.tables.cells import to_text
from substock.files.tables.dates import read_times
from substock.files.tables.declared import find_columns, open_table, read_declared
from substock.files.tables.fields import Field
from substock.files.tables.filters import EVERY, chosen_by, filtering, wanted_rows
from substock.files.tables.matching import missing
from substock.files.tables.numbers import read_pieces
from substock.files.tables.storing import encode
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, find_totals, report_totals
from substock.files.tables.units import unit_of

_NAMES_IN_HEADER = 20  # enough to find a header that lists the products
_MOST_CELLS = 1_000_000  # of places by products, in which totals are looked for


@np.errstate(all="ignore")  # absurd numbers may overflow in a vote, before they are refused
def read_stock_table(source: Source, names: Sequence[str]) -> tuple[dict[str, float], Reading]:
    """Each product's net pieces, and the published account. Without `names`, all are kept."""
    wanted = {to_text(name): name for name in names}
    by_name = [Column(text, required=False) for text in list(wanted)[:_NAMES_IN_HEADER]]
    table = open_table(source, "stock", [PRODUCT, STOCK], also=by_name)
    found = find_columns(table, [PRODUCT, STOCK, BACKORDERS], list(wanted))
    has_lines = source.layout == "lines" or (
        PRODUCT in found and found[PRODUCT].header not in wanted
    )
    if not has_lines and any(field.header in wanted for field in table.fields):
        pieces = _one_row(table, wanted)
    elif PRODUCT in found:
        pieces = _by_row(table, found, wanted)
    else:
        raise missing(table, PRODUCT)
    table.publish()
    return pieces, table.reading


def _one_row(table: Table, wanted: Mapping[str, str]) -> dict[str, float]:
    rows, lead = wanted_rows(table), table.fields[0]
    if rows.sum() > 1:
        last = filtering(table, lead, to_text(lead.cell(len(table) - 1)))
        raise table.error(
            "the table has a column for each product and more than one row. Keep only the row "
            f"with today's stock, as with {last}.",
            int(np.flatnonzero(rows)[1]),
        )
    headers = {field.header for field in table.fields}
    fields = {
        name: table.named(text, "the product") for text, name in wanted.items() if text in headers
    }
    table.used = dict.fromkeys(fields.values(), "products")
    table.reading.rows, table.reading.layout = 1, "with a column for each product"
    table.reading.columns = {"products": quoted(list(fields)).replace("'", "")}
    table.reading.units[STOCK.key] = "pieces"
    row, factor = int(rows.argmax()), unit_of(table, lead, STOCK, "").factor
    return {
        name: factor * _filled(table, read_pieces(table, field, rows)[row], row, field)
        for name, field in fields.items()
    }


def _by_row(
    table: Table, found: Mapping[Column, Field], wanted: Mapping[str, str]
) -> dict[str, float]:
    product, net = found[PRODUCT], net_columns(table, found)
    keys = [BACKORDERS.key + f" {at + 1}" * (at > 0) for at in range(len(net.claims))]
    roles = {PRODUCT: product, STOCK: net.held}
    roles |= {replace(BACKORDERS, key=key): f for key, f in zip(keys, net.claims, strict=True)}
    table.used = {field: role for field, role in table.used.items() if role == "part"}
    table.reading.columns.clear()
    for column, field in roles.items():
        table.use(field, column.key)
    _fill_products(table, product)
    if wanted:  # at once, so that other products' faults do not matter
        _leave_out_others(table, product, ~product.has_label(wanted.__contains__))
    records = read_declared(table, list(roles), roles, products=list(wanted))
    listed, on_hand = records[PRODUCT.key], records[STOCK.key]
    debts = np.nan_to_num([records[key] for key in keys]).reshape(len(keys), len(listed))
    pieces: dict[str, float] = {}
    for row in np.flatnonzero(_rows_to_add(table, listed, on_hand)).tolist():
        name, debt = wanted.get(listed[row], listed[row]), float(debts[:, row].sum())
        if (debts[:, row] < 0).any() or (debt > 0 and on_hand[row] < 0):
            raise table.error(
                f"the backorders of {name!r} could be counted twice or with the wrong sign. Give 0 "
                f"or more in both {net.held.header!r} and {net.claims[0].header!r}, or leave the "
                f"second out with {table.choosing_none(BACKORDERS.key)}.",
                row,
            )
        pieces[name] = pieces.get(name, 0.0) + _filled(table, on_hand[row], row, net.held) - debt
    if not net.is_settled:
        warn_of_other_counts(table)
    _warn_of_packs(table)
    return pieces


def _fill_products(table: Table, product: Field) -> None:
    """A product may be written once for the rows of all its places."""
    places = [field for field in table.unused if field.says(words.PLACE)]
    if places and (is_gap := product.is_blank & places[0].has_label(_is_a_place)).any():
        product.fill_down(is_gap)
        table.reading.note(f"A blank cell in {product.header!r} repeats the one above.")


def _is_a_place(label: str) -> bool:
    return bool(label) and not SUMMARY.within(label)


def _leave_out_others(table: Table, product: Field, is_other: Any) -> None:
    if is_other.all():
        cause = f"no row is for a product of the plant. It has {quoted(product.labels[0])}."
        raise table.error(cause, None, product)
    if is_other.any():
        first = to_text(product.cell(int(is_other.argmax())))
        table.leave_out(is_other, "for products that the plant does not have")
        table.reading.warn(
            f"{is_other.sum():,} row(s) are for products that the plant does not have, such as "
            f"{first!r:.60}, and were left out."
        )
        table.keep(~is_other)


def _rows_to_add(table: Table, listed: Sequence[str], on_hand: Any) -> Any:
    """The mask of the rows of all places, on the last date, without their totals."""
    rows, products = np.ones(len(listed), bool), encode(listed)[1]
    if not _repeats([products], rows).any():
        return rows
    places = [field for field in table.unused if field.kind == "text" or field.says(words.PLACE)]
    dates = [field for field in table.unused if field.kind == "date"]
    keys = [products, *(field.labels[1] for field in places)]
    if _repeats(keys, rows).any() and dates and dates[0] not in chosen_by(table):
        rows = _last_date(table, dates[0])
    if (is_twice := _repeats([*keys, *(field.labels[1] for field in dates)], rows)).any():
        row = int(is_twice.argmax())
        raise table.error(f"product {listed[row]!r} appears twice. Add its rows up into one.", row)
    for field in places:
        if _repeats([products], rows).sum() > _repeats([products, field.labels[1]], rows).sum():
            rows &= _add_places(table, field, products, np.where(rows, on_hand, 0))
    table.reading.rows = int(rows.sum())
    return rows


def _repeats(keys: Sequence[Any], rows: Any) -> Any:
    """The mask of the rows that agree with an earlier one in all keys."""
    is_repeat = rows.copy()
    firsts = np.unique(np.column_stack(keys)[rows], axis=0, return_index=True)[1]
    is_repeat[np.flatnonzero(rows)[firsts]] = False
    return is_repeat


def _last_date(table: Table, date: Field) -> Any:
    times = read_times(table, date).values
    rows = np.isnat(times) | (times.view("int64") == times.view("int64").max())
    table.leave_out(~rows, "of earlier dates")
    table.reading.warn(
        f"only the rows of the last date in {date.header!r} were taken. If the others are "
        f"batches that are still in stock, give {filtering(table, date, EVERY)}."
    )
    return rows


def _add_places(table: Table, field: Field, products: Any, pieces: Any) -> Any:
    """Say that the rows of a column's places are added up. Returns the mask of those that are."""
    (labels, codes), count = field.labels, int(products.max()) + 1
    is_total = np.array([words.TOTAL.match(label) for label in labels])
    if len(labels) * count <= _MOST_CELLS:
        sums = np.bincount(codes * count + products, np.nan_to_num(pieces), len(labels) * count)
        is_total |= find_totals(sums.reshape(-1, count), labels)
    is_total &= not table.source.keep_totals
    report_totals(table, is_total[codes], [field])
    places = [label for label, total in zip(labels, is_total, strict=True) if not total]
    if field not in chosen_by(table) and len(places) > 1:
        mend = f"For one alone, give {filtering(table, field, places[0])}."
        message = f"rows of every {field.header!r} are added up ({quoted(places, 4)}). {mend}"
        if field.says(words.PLACE) and not any(map(UNUSABLE.within, places)):
            table.reading.note(f"The {message}")
        else:
            table.reading.warn(f"the {message}")
    return ~is_total[codes]


def _warn_of_packs(table: Table) -> None:
    for field in table.unused:
        packs = field.says(words.UNIT) and list(filter(words.PACKS.match, field.labels[0]))
        if packs and STOCK.key not in table.source.units:
            table.reading.warn(
                f"the column {field.header!r} has {quoted(packs)}, and nothing was converted. If "
                "the plant counts pieces, give the stock in pieces."
            )


def _filled(table: Table, pieces: float, row: int, field: Field) -> float:
    if np.isnan(pieces):
        raise table.error("the stock is blank. Give 0 if there is none.", row, field)
    return float(pieces)
