"""Writing a table that a spreadsheet opens without running any of its text."""

import csv
import math
import numbers
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from io import StringIO
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from substock.files.atomic import replacing
from substock.files.tables.cells import FORMULA
from substock.files.text import FilePath

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def write_table(frame: Any, path: FilePath) -> None:
    """Write a data frame as CSV, TSV or XLSX, by suffix. A failure leaves the old file whole.

    A named index becomes the first column. In CSV and TSV, text that a spreadsheet would run as
    a formula gets an apostrophe in front, which `open_table` takes off again.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: unknown kind of table. End the name in .csv, .tsv or .xlsx.")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if suffix == ".xlsx" and (len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS):
        raise InputError(f"{path}: the table is larger than a sheet can be. Write it as .csv.")
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(_rows(frame), scratch)
        else:
            _write_text(_rows(frame), scratch, "," if suffix == ".csv" else "\t")


def _rows(frame: Any) -> Iterator[list[Any]]:
    yield [str(name) for name in frame.columns]
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None):
        yield [_plain(value) for value in row]


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    if value is None or isinstance(value, bool | date | numbers.Real):
        return value
    return str(value)


def _write_text(rows: Iterable[list[Any]], path: Path, delimiter: str) -> None:
    buffer = StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(
        ["'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    text = buffer.getvalue()
    # Excel needs a byte-order mark to see UTF-8; scripts are better off without one.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _write_workbook(rows: Iterable[list[Any]], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    sheet = book.active
    sheet.freeze_panes = "A2"
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
                text = ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
                cell = sheet.cell(number, column, text)
                cell.data_type = "s"
                if FORMULA.match(text):
                    cell.quotePrefix = True  # stays text when the user edits the cell
            else:
                sheet.cell(number, column, value)
    book.save(path)
