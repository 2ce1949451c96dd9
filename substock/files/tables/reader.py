"""`read_table`: any table, by the columns that its kind declares."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from substock.files.reading import Reading, quoted
from substock.files.tables.columns import Column
from substock.files.tables.headers import Row, header_key
from substock.files.tables.opening import open_table, open_tables
from substock.files.tables.records import Records
from substock.files.tables.source import TableLike, as_source, is_frame
from substock.files.tables.table import MOST_ROWS, Table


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
    products
        The products that are known already. They help to find their column; others are kept.
    time_unit
        What rates and durations are converted to, if their headers name another unit.

    Raises
    ------
    InputError
        If the table cannot be read, can be read in two ways, or lacks a required column.
    """
    import numpy as np

    source = as_source(given)
    table = open_source(source, [c.headers for c in columns if c.required], what)
    found = {}
    for column in columns:
        names = (source.columns[column.key],) if column.key in source.columns else column.headers
        if header := (table.require if column.required else table.find)(*names):
            found[column] = header
    rows = table.read(found.values(), most_rows=most_rows)
    values: dict[str, Any] = {}
    for column, header in found.items():
        if column.kind in ("product", "text"):
            values[column.key] = rows.texts(header)
        elif column.kind == "date":
            values[column.key] = rows.dates(header, day_first=source.day_first)
        else:
            values[column.key] = np.array(rows.numbers(header, percent=column.kind == "share"))
    headers = {column.key: header for column, header in found.items()}
    reading = Reading(what, str(source), table.sheet, len(rows), columns=headers)
    if unused := [header for header in table.headers if header and header not in found.values()]:
        reading.left_out.append(f"the columns {quoted(unused)}")
    reading.publish()
    return Records(values, reading, lambda row, key=None: rows.place(row, headers.get(key)))


def open_source(source: Any, expected: Any, what: str, **options: Any) -> Table:
    """The table of a source that has the expected columns."""
    data = source.parts[0]
    if is_frame(data):
        frame = data.reset_index() if any(data.index.names) else data

        def rows() -> Iterator[Row]:
            yield 0, list(frame.columns)
            cells = frame.astype(object).where(frame.notna(), "")
            yield from enumerate(map(list, cells.itertuples(index=False)), start=1)

        return Table(str(source), rows, expected, decimal=source.decimal, sheet="")
    sheet = next(iter(source.sheets), None) or find_sheet(source, what)
    return open_table(
        data, expected, sheet=sheet, encoding=source.encoding, decimal=source.decimal, **options
    )


def sheets_of(given: TableLike) -> dict[str, bool]:
    """Each sheet of a workbook that has a header, and whether it has rows below it too."""
    data = as_source(given).parts[0]
    tables = () if is_frame(data) else open_tables(data, encoding=as_source(given).encoding)
    return {table.sheet: bool(table.sample) for table in tables if table.sheet is not None}


def find_sheet(given: TableLike, *names: str) -> str | None:
    """The sheet that goes by one of `names`, if there is one and it has rows."""
    sheets = {header_key(sheet): sheet for sheet, has_rows in sheets_of(given).items() if has_rows}
    return next((sheets[key] for key in map(header_key, names) if key in sheets), None)
