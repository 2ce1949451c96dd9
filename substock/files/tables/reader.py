"""`read_table`: any table, by the columns that its kind declares."""

from collections.abc import Collection, Sequence

from substock.files.tables.columns import Column
from substock.files.tables.dated import read_dated
from substock.files.tables.declared import find_columns, open_table, read_declared
from substock.files.tables.grid import MOST_ROWS
from substock.files.tables.records import Records
from substock.files.tables.source import TableLike, as_source


def read_table(
    given: TableLike,
    what: str,
    columns: Sequence[Column],
    *,
    products: Collection[str] = (),
    time_unit: str | None = None,
    most_rows: int = MOST_ROWS,
) -> Records:
    """Read the declared columns of a table, and publish the account of it.

    Parameters
    ----------
    given
        A path, a data frame or a `Source`.
    what
        What the table is, such as "forecast". A sheet of that name goes before others.
    columns
        With a product, a date and a quantity among them, the table may have any layout that a
        history may have, and comes back with a row for each product and date.
    products
        The products that are known already. They help to find their column; others are kept.
    time_unit
        What rates and durations are converted to, if their headers name another unit.

    Raises
    ------
    InputError
        If the table cannot be read, can be read in two ways, or lacks a required column.
    """
    source = as_source(given)
    if {"product", "date", "quantity"} <= {c.kind for c in columns if c.required}:
        return read_dated(source, what, columns, products, most_rows).records()
    table = open_table(source, what, columns, most_rows)
    found = find_columns(table, columns, products)
    records = read_declared(table, columns, found, products=products, time_unit=time_unit)
    table.publish()
    return records
