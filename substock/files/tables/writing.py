"""Writing a table that a spreadsheet opens without running any of its text."""

import csv
from collections.abc import Iterable, Sequence
from io import StringIO
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from substock.files.atomic import replacing
from substock.files.tables.books import Sheet, build_workbook, plain_rows
from substock.files.tables.cells import FORMULA
from substock.files.text import FilePath

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def write_table(frame: Any, path: FilePath) -> None:
    """Write a data frame as CSV, TSV or XLSX, by suffix. A failure leaves the old file whole.

    A named index becomes the first column. In CSV and TSV, text that a spreadsheet would run as
    a formula gets an apostrophe in front, which reading takes off again.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: unknown kind of table. End the name in .csv, .tsv or .xlsx.")
    if suffix == ".xlsx":
        write_workbook([Sheet("Sheet", frame)], path)
        return
    with replacing(path) as scratch:
        _write_text(plain_rows(frame), scratch, "," if suffix == ".csv" else "\t")


def write_workbook(sheets: Sequence[Sheet], path: FilePath) -> None:
    """Write sheets as XLSX, with widths, number formats and a frozen header, atomically."""
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: a workbook is written as XLSX. End the name in .xlsx.")
    if any(len(s.frame) >= _SHEET_ROWS or s.frame.shape[1] > _SHEET_COLUMNS for s in sheets):
        raise InputError(f"{path}: the table is larger than a sheet can be. Write it as .csv.")
    with replacing(path) as scratch:
        _write_workbook(sheets, scratch)


def _write_text(rows: Iterable[list[Any]], path: Path, delimiter: str) -> None:
    buffer = StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(
        ["'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    text = buffer.getvalue()
    # Excel needs a byte-order mark to see UTF-8; scripts are better off without one.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    book = build_workbook(sheets)
    book.save(path)
