"""From a path to the one table in it that the caller wants."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from formulations import checks
from formulations.errors import InputError
from substock.files.tables.delimited import delimited_rows, find_delimiter
from substock.files.tables.headers import Expected
from substock.files.tables.table import Table
from substock.files.tables.workbooks import SIGNATURES, list_sheets
from substock.files.text import MEGABYTE, FilePath, find_encoding, first_bytes
from substock.files.toml import located

MOST_BYTES = 1_000 * MEGABYTE
MOST_WORKBOOK_BYTES = 100 * MEGABYTE
SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def open_table(
    path: FilePath,
    expected: Expected = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    suits: Callable[[Table], bool] = lambda table: True,
) -> Table:
    """Find the table in a file, and read its header and first rows.

    Parameters
    ----------
    path
        A CSV or TSV file, or a workbook.
    expected
        The columns wanted, each as the names it may go by. They single out the delimiter, the
        header row and the sheet. A table that lacks some is still returned.
    sheet, encoding, decimal
        The user's answers where the file is ambiguous.
    suits
        A test that puts a sheet ahead of all that fail it.

    Raises
    ------
    InputError
        If the file cannot be read or is empty, or several sheets fit equally well.
    """
    tables = list(open_tables(path, expected, sheet=sheet, encoding=encoding, decimal=decimal))
    if not tables:
        what = "the file" if sheet is None else f"sheet {sheet!r}"
        raise InputError(f"{path}: {what} is empty. Give a header row, and rows below it.")
    ranks = [(suits(t), t.count_matches(expected), bool(t.sample), not t.is_hidden) for t in tables]
    top = max(ranks)
    best = [table for table, rank in zip(tables, ranks, strict=True) if rank == top]
    if len(best) > 1:
        wanted = ", ".join(names[0] for names in expected)
        cause = f"no sheet has all the columns {wanted}. Add them, or choose"
        if top[1] == len(expected):
            cause = "several sheets could hold the table. Choose"
        listed = ", ".join(repr(table.sheet) for table in best[:25])
        raise InputError(f"{path}: {cause} among {listed} with --sheet.")
    return best[0]


def open_tables(
    path: FilePath,
    expected: Expected = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[Table]:
    """Yield a table for each sheet that is not empty. A text file has one."""
    start = first_bytes(path, MOST_BYTES)
    decimal = {"point": ".", "dot": ".", "comma": ","}.get(str(decimal), decimal)
    if decimal not in (None, ".", ","):
        raise InputError(f"{path}: --decimal is {decimal!r}. Give point or comma.")
    if start.startswith(SIGNATURES):
        first_bytes(path, MOST_WORKBOOK_BYTES)
        sheets = list_sheets(path)
        if sheet is not None:
            names = {name.strip().casefold(): name for name, _, _ in sheets}
            with located(path):
                chosen = names.get(str(sheet).strip().casefold(), sheet)
                checks.one_of(chosen, names.values(), "sheet")
            sheets = [item for item in sheets if item[0] == chosen]
        for name, is_hidden, rows in sheets:
            table = Table(path, rows, expected, decimal=decimal, sheet=name, is_hidden=is_hidden)
            if table.headers:
                yield table
        return
    if sheet is not None:
        raise InputError(f"{path}: this is not a workbook and has no sheets. Leave out --sheet.")
    if Path(path).suffix.lower() in (".toml", ".json"):
        raise InputError(f"{path}: a table is needed here. Give a CSV, TSV or XLSX file.")
    encoding = find_encoding(path, encoding)
    delimiter = find_delimiter(path, encoding, expected)
    rows = partial(delimited_rows, path, encoding, delimiter)
    table = Table(path, rows, expected, decimal=decimal, delimiter=delimiter)
    if table.headers:
        yield table
