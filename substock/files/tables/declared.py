"""A table of one row for each thing, such as a plant's products, read by its declared columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from substock.files import vocabulary
from substock.files.tables.cells import currency_of, is_dash, to_text
from substock.files.tables.columns import Column
from substock.files.tables.converting import to_one_time_unit
from substock.files.tables.dates import not_a_date, read_times
from substock.files.tables.fields import Field
from substock.files.tables.filters import fill_down_as_told, wanted_rows
from substock.files.tables.grid import MOST_ROWS, Grid, Row, filled
from substock.files.tables.layout import Layout
from substock.files.tables.matching import (
    check_roles,
    check_units,
    count_named,
    known_products,
    match,
    missing,
    product_by_contents,
)
from substock.files.tables.numbers import read_numbers, read_pieces
from substock.files.tables.opening import ask_for_sheet, is_named, only_part, open_layouts
from substock.files.tables.records import Records
from substock.files.tables.source import Source
from substock.files.tables.summaries import summary_rows
from substock.files.tables.table import Table
from substock.files.tables.totals import report_totals
from substock.files.tables.units import TIME_UNIT, describe
from substock.files.tables.unused import warn_of_unused
from substock.files.time_units import calendar_unit

NUMERIC = ("quantity", "number", "money", "share")


def open_table(
    source: Source,
    what: str,
    columns: Sequence[Column],
    most_rows: int = MOST_ROWS,
    sheets: Sequence[str] = (),
    also: Sequence[Column] = (),
) -> Table:
    """Load the sheet that has the required columns, turned if they run down its first column.

    A sheet named `what`, or one of `sheets`, goes first. Headers that name one of `also` count too.
    """
    needed = [
        replace(column, names=(source.columns[column.key],))
        if source.columns.get(column.key)
        else column
        for column in columns
    ]
    expected = [column.headers for column in (*needed, *also)]
    layouts = [
        upright(layout, needed)
        for layout in open_layouts(only_part(source, what), source, what, expected)
    ]
    required = [column for column in needed if column.required]
    ranks = [
        (
            is_named(layout, what, *sheets) and count_named(layout.headers, needed) > 0,
            count_named(layout.headers, required),
            count_named(layout.headers, [*needed, *also]),
            bool(layout.below),
            not layout.grid.is_hidden,
        )
        for layout in layouts
    ]
    best = [layout for layout, rank in zip(layouts, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        wanted = ", ".join(column.key for column in required)
        cause = f"no sheet has all the columns {wanted}. Add them, or choose"
        if max(ranks)[1] == len(required):
            cause = "several sheets could hold the table. Choose"
        raise ask_for_sheet(best, cause)
    best[0].other_sheets = [str(one.grid.sheet) for one in layouts if one is not best[0]]
    return best[0].load(most_rows)


def upright(layout: Layout, columns: Sequence[Column]) -> Layout:
    """A table with a column for each product and a row for each role, turned."""
    roles = [column for column in columns if column.kind in NUMERIC]
    down = [to_text(cells[0]) for _, cells in layout.first_rows]
    is_turned = count_named(down, roles) > max(count_named(layout.headers, roles), 1)
    if layout.source.layout == "lines" or not (is_turned or layout.source.layout):
        return layout
    rows = [cells for _, cells in layout.all_rows() if len(filled(cells)) > 1]
    if not rows:
        return layout
    turned: list[Row] = [
        (at + 1, [cells[at] if at < len(cells) else "" for cells in rows])
        for at in range(max(map(len, rows)))
    ]
    old = layout.grid
    grid = Grid(old.file, lambda: iter(turned), old.sheet, old.is_hidden, delimiter=old.delimiter)
    grid.notes, grid.line_word = old.notes, "column"
    upright = Layout(grid, replace(layout.source, header_row=1), layout.what, ())
    upright.titles = [to_text(filled(c)[0]) for _, c in layout.first_rows if len(filled(c)) == 1]
    return upright


def find_columns(
    table: Table, columns: Sequence[Column], products: Collection[str] = ()
) -> dict[Column, Field]:
    """The column of each role that has one. That of the products may be told by its contents."""
    check_roles(table, [column.key for column in columns])
    fill_down_as_told(table)
    found = match(table, columns)
    for column in [column for column in columns if column.kind == "product"][:1]:
        named = found.get(column)
        is_wrong = named is not None and bool(products) and not known_products(named, products)
        is_open = column.key not in table.source.columns and (named is None or is_wrong)
        if is_open and (field := product_by_contents(table, products)):
            if named is not None:
                del table.used[named]
            found = {column: field} | found | {column: table.use(field, column.key)}
    return found


@np.errstate(all="ignore")  # absurd numbers may overflow in a vote, before they are refused
def read_declared(
    table: Table,
    columns: Sequence[Column],
    found: Mapping[Column, Field],
    *,
    products: Collection[str] = (),
    time_unit: str | None = None,
    assumed_unit: str | None = None,
) -> Records:
    """The columns that were found, without totals and unwanted rows, in one time unit."""
    for column in columns:
        if column.required and column not in found:
            raise missing(table, column)
    numeric = {column: field for column, field in found.items() if column.kind in NUMERIC}
    check_units(table, [column.key for column in numeric])
    rows = wanted_rows(table)
    label = next((field for c, field in found.items() if c.kind in ("product", "text")), None)
    if not table.source.keep_totals:
        is_total = summary_rows(table, label, list(numeric.values()), products) & rows
        report_totals(table, is_total, [label or table.fields[0]])
        rows &= ~is_total
    if not rows.any():
        raise table.error("the table has a header but no rows. Add them.")
    values = {column.key: values_of(table, column, field, rows) for column, field in found.items()}
    stated = _one_time_unit(table, values.pop(TIME_UNIT, ()))
    period, factors = to_one_time_unit(table, numeric, stated, time_unit, assumed_unit)
    for column, factor in factors.items():
        values[column.key] = values[column.key] * factor
        if column.kind == "quantity" and not column.time and column.required:
            table.reading.units[column.key] = describe(found[column], factor)
    _note_currency(table, numeric)
    table.keep(rows)
    table.reading.rows, table.reading.period = len(table), period
    warn_of_unused(table, columns, found)
    by_key = {column.key: field for column, field in found.items()}
    return Records(
        values, table.reading, lambda row, key=None: table.place(row, by_key.get(key)), period
    )


def values_of(table: Table, column: Column, field: Field, rows: Any) -> Any:
    """The rows of a mask in one column, as its kind has them."""
    if column.kind in ("product", "text"):
        texts, codes = field.labels
        return np.array(texts, object)[codes[rows]].tolist()
    if column.kind == "date":
        times = read_times(table, field).values
        if (faults := np.isnat(times) & rows & ~field.is_blank).any():
            raise not_a_date(table, field, int(faults.argmax()), times)
        return times[rows]
    if column.kind == "flag" and field.kind != "number":
        is_no = field.has_label(lambda text: is_dash(text) or vocabulary.NO.match(text))
        return np.where(field.is_blank, np.nan, ~is_no)[rows]
    if column.kind == "quantity" and not column.time and column.required:
        return read_pieces(table, field, rows)[rows]
    dash = 0.0 if column.required else np.nan
    return read_numbers(table, field, rows, percent=column.kind == "share", dash=dash)[rows]


def _one_time_unit(table: Table, cells: Sequence[str]) -> str | None:
    units = list({calendar_unit(cell) or cell: cell for cell in cells if cell}.values())
    if len(units) > 1:
        raise table.error(
            f"time_unit is both {units[0]} and {units[1]}, but a plant has one time_unit for all "
            "products. Give the same in every row."
        )
    return next(iter(units), None)


def _note_currency(table: Table, numeric: Mapping[Column, Field]) -> None:
    money = [field for column, field in numeric.items() if column.kind == "money"]
    found = [currency_of(cell) for field in money for cell in field.examples]
    currencies = list(dict.fromkeys(filter(None, found)))
    if currencies:
        table.reading.units["money"] = " and ".join(currencies)
    if len(currencies) > 1:
        table.reading.warn(
            f"the costs are in {' and '.join(currencies)}, and no currency is converted. If they "
            "differ, restate the costs in one."
        )
