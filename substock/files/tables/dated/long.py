"""Order lines: a row for each product and time."""

from functools import cache, partial
from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import counted
from substock.files.tables.dated import continuing
from substock.files.tables.dated.lines import (
    Lines,
    Request,
    among,
    distinct_days,
    marked_unknown,
    place_of_day,
    product_names,
    refuse_blanks,
    refuse_gaps,
    refuse_huge,
    report_unknown,
)
from substock.files.tables.dated.packs import in_pieces
from substock.files.tables.dated.products import find_product
from substock.files.tables.dated.quantities import find_quantity
from substock.files.tables.dated.statuses import apply_statuses, report_mixtures
from substock.files.tables.dated.subtotals import total_lines
from substock.files.tables.dated.votes import Votes
from substock.files.tables.dates import Times
from substock.files.tables.declared import values_of
from substock.files.tables.fields import Field
from substock.files.tables.filters import wanted_rows
from substock.files.tables.matching import missing
from substock.files.tables.numbers import read_pieces
from substock.files.tables.table import Table
from substock.files.tables.totals import report_totals
from substock.files.tables.units import describe, unit_of

_OF_THE_PLANT = words.Words("set_up changeover shelf_life capacity holding_cost")
_ENGLISH = words.Words(
    "product* item* sku material* article part name description quantity qty unit* pieces pcs sold "
    "sales order* demand stock* lineitem"
)


def read_lines(
    table: Table, request: Request, date: Field, found: Times, votes: Votes, extras: Any
) -> Lines:
    """The lines of a table whose times are known. `extras` are its other declared columns."""
    product, quantity = _roles(table, votes, request)
    for column in request.extras:
        if column.required and column not in extras:
            raise missing(table, column)
    times, nowhere = found.values, np.zeros(len(table), bool)
    amounts = np.ones(len(table)) if quantity is None else read_pieces(table, quantity, nowhere)
    is_empty = nowhere if quantity is None else quantity.is_blank
    is_total = total_lines(table, date, times, product, amounts, is_empty, request.known)
    times = _filled_gaps(table, date, times, product, ~is_total)
    wanted = wanted_rows(table)
    report_totals(table, is_total & wanted, (date, product))
    wanted &= ~is_total
    refuse_gaps(table, date, times, wanted)
    rows, is_return = apply_statuses(table, wanted, amounts < 0)
    if product is None:
        names, products = (
            [quantity.header if quantity else "pieces"],
            np.zeros(len(table), np.int32),
        )
    else:
        refuse_blanks(table, product, product.is_blank & rows)
        names, products = product.labels
    pieces = amounts
    if quantity is not None:
        pieces = _pieces(table, request, quantity, products, rows)
        if table.reading.table == "history":
            pieces, rows = _as_demand(table, quantity, pieces, rows)
    is_foreign = not all(
        f is None or (f.name.isascii() and _ENGLISH.within(f.name)) for f in (product, quantity)
    )
    report_mixtures(table, rows & ~is_return & ~(pieces < 0), products, is_foreign=is_foreign)
    _warn_of_other_counts(table)
    pieces[is_return] = -np.abs(pieces[is_return])
    table.reading.rows, table.reading.layout = int(rows.sum()), "one for each product and time"
    names, products = product_names(table, names, products, rows)
    kept = cache(partial(np.flatnonzero, rows))
    by_role = {role: field for field, role in table.used.items()}
    return Lines(
        table=table,
        names=names,
        products=products,
        times=among(times, rows),
        quantities=among(pieces, rows),
        days=distinct_days(among(times, wanted)),
        grain=found.grain,
        place=lambda line, role=None: table.place(int(kept()[line]), by_role.get(role)),
        place_of_day=partial(place_of_day, table, date, times),
        extras={column.key: _extra(table, column, field, rows) for column, field in extras.items()},
    )


def _roles(table: Table, votes: Votes, request: Request) -> tuple[Field | None, Field | None]:
    # A column that is plainly the quantity cannot be the product, and may be the only other.
    plain = table.given(request.quantity.key)
    if plain is None and len(table.unused) == 1 and table.unused[0].kind == "number":
        plain = None if table.unused[0].says(words.PRODUCT_WORDS) else table.unused[0]
    if product := find_product(table, votes, request, [f for f in table.unused if f is not plain]):
        table.use(product, request.product.key)
    if quantity := find_quantity(table, votes, request.quantity, product):
        table.use(quantity, request.quantity.key)
    else:
        table.reading.units[request.quantity.key] = "pieces, one for each row"
    return product, quantity


def _filled_gaps(table: Table, date: Field, times: Any, product: Field | None, rows: Any) -> Any:
    """The times, after dates and products that are written only once have been filled in."""
    is_continued = date.is_blank & rows & np.isnat(times)
    if continuing.is_written_once(table, date, is_continued, rows):
        times = continuing.filled_times(table, date, times, is_continued)
    else:
        is_continued = np.zeros(len(table), bool)
    continuing.fill_order_columns(table, times, is_continued)
    if product is not None and (is_gap := product.is_blank & rows).any():
        # Within one product's group, no time comes twice.
        is_later = (times[1:] != times[:-1])[is_gap[1:]].all()
        if is_later and continuing.is_written_once(table, product, is_gap, rows):
            product.fill_down(product.is_blank)
            continuing.note_filling(table, product, is_gap)
    return times


def _pieces(table: Table, request: Request, quantity: Field, products: Any, rows: Any) -> Any:
    pieces = read_pieces(table, quantity, rows)
    refuse_huge(table, quantity, pieces, rows)
    factor = unit_of(table, quantity, request.quantity).factor
    table.reading.units[request.quantity.key] = describe(quantity, factor)
    pieces = in_pieces(table, quantity, pieces, products, rows)
    pieces *= factor
    if request.keeps_zeros:
        return pieces
    is_unknown = marked_unknown(quantity, pieces) & rows
    if is_unknown.any():
        report_unknown(table, quantity, int(is_unknown.argmax()), int(is_unknown.sum()))
        is_known = rows & ~np.isnan(pieces)
        sums, counts = (
            np.bincount(products[is_known], w, products.max() + 1) for w in (pieces[is_known], None)
        )
        means = sums / counts.clip(1) * (table.source.missing == "mean")
        pieces = np.where(is_unknown, means[products], pieces)
    if (is_blank := np.isnan(pieces) & rows).any():
        table.leave_out(is_blank, "without a quantity")
        table.reading.warn(
            f"the quantity is blank. {is_blank.sum():,} such line(s) were left out.",
            table.place(int(is_blank.argmax()), quantity),
        )
        pieces[is_blank] = 0
    return pieces


def _as_demand(table: Table, quantity: Field, pieces: Any, rows: Any) -> tuple[Any, Any]:
    """Stock movements as demand: issues are many and negative, and receipts few and positive."""
    issues, receipts = rows & (pieces < 0), rows & (pieces > 0)
    if table.used[quantity] in table.source.units or issues.sum() <= receipts.sum():
        return pieces, rows
    table.leave_out(receipts, "with a positive quantity, as receipts")
    table.reading.warn(
        f"most quantities are negative, so these were taken for the demand, and "
        f"{counted(int(receipts.sum()), 'positive one')} for receipts. If the negative ones are "
        f"returns, give {table.source.option('unit', f'{table.used[quantity]}=1')}.",
        table.place(None, quantity),
    )
    return -pieces, rows & ~receipts


def _warn_of_other_counts(table: Table) -> None:
    for field in table.unused:
        is_count = field.kind == "number" and not field.says(words.MONEY | words.AMOUNT)
        if is_count and field.says(words.CANCELLED) and np.nan_to_num(field.amounts).max() > 1:
            table.reading.warn(
                f"the column {field.header!r} is not taken off the quantity. If it should be, "
                "subtract it in the file."
            )
        elif field.kind == "number" and field.says(_OF_THE_PLANT):
            table.reading.warn(
                f"the column {field.header!r} is not used. It belongs in the plant or the costs."
            )


def _extra(table: Table, column: Any, field: Field, rows: Any) -> Any:
    values = values_of(table, column, field, rows)
    is_scaled = column.kind in ("quantity", "money", "share", "number")
    return values * unit_of(table, field, column).factor if is_scaled else values
