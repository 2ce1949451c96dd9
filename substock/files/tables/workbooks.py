"""The sheets of a workbook as grids.

Calamine reads every format quickly, but gives a blank for an error such as #N/A, and for a formula
that has no saved result. Where a file has any, they are fetched in another way.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

from formulations.errors import InputError
from substock.files.tables.grid import MOST_CELLS, Grid, Row
from substock.files.text import MEGABYTE, FilePath

MOST_UNPACKED_BYTES = 500 * MEGABYTE
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_MOST_DENSE_CELLS = 20_000_000
_SHEET_ROWS = 2**20
_LOST_BY_CALAMINE = (b' t="e"', b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>")
_ODS_ERROR = re.compile(
    rb"<table:table-cell ([^>]*(?:table:formula=|value-type=.error)[^>]*)>"
    rb"(?=\s*<text:p>(?:#[A-Z]|Err:))"
)
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")


def sheet_grids(path: FilePath) -> list[Grid]:
    """A grid for each sheet. None is loaded before its rows are asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_refused(path):
        data = Path(path).read_bytes()
        loses_cells = is_sparse = False
        if data.startswith(SIGNATURES[0]):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _refuse_bomb(path, archive)
                loses_cells, is_sparse = _hard_sheets(archive)
                if "content.xml" in archive.namelist():
                    data = _with_errors_as_text(path, archive) or data
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    errors = cache(partial(_xls_errors, data))

    def grid_of(name: str, is_hidden: bool) -> Grid:
        load = cache(partial(book.get_sheet_by_name, name))

        def rows() -> Iterator[Row]:
            with _damage_refused(path):
                if loses_cells or is_sparse:
                    found = _careful_rows(data, name)
                else:
                    found = _quick_rows(load(), errors().get(name, {}))
                merges = () if is_sparse else load().merged_cell_ranges or ()
                yield from _with_merges(found, merges, grid.merged)

        grid = Grid(f"{path}", rows, name, is_hidden)
        return grid

    return [grid_of(sheet.name, sheet.visible != SheetVisibleEnum.Visible) for sheet in sheets]


@contextmanager
def _damage_refused(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # The parsers raise errors of many kinds, and a Rust panic is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path}: the workbook cannot be read ({error}). It may be damaged or have a "
            "password. Open it and save it again as XLSX or CSV."
        ) from error


def _refuse_bomb(path: FilePath, archive: zipfile.ZipFile) -> None:
    size = sum(part.file_size for part in archive.infolist())
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path}: the workbook unpacks to {size / MEGABYTE:,.0f} MB, and the limit is "
            f"{MOST_UNPACKED_BYTES / MEGABYTE:,g} MB. Save the sheet as CSV."
        )


def _hard_sheets(archive: zipfile.ZipFile) -> tuple[bool, bool]:
    """Whether calamine would blank cells of an XLSX file, and whether it would fill memory."""
    loses_cells = is_sparse = False
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as part:
                loses, cells = _survey(part)
            loses_cells, is_sparse = loses_cells or loses, is_sparse or cells > _MOST_DENSE_CELLS
    return loses_cells, is_sparse


def _survey(part: IO[bytes]) -> tuple[bool, int]:
    # The size that a sheet declares is often missing or wrong, so its cells are looked at.
    block, rows, columns, loses_cells = b"", 0, 0, False
    while more := part.read(MEGABYTE):
        block = block[-40:] + more
        loses_cells = loses_cells or any(sign in block for sign in _LOST_BY_CALAMINE)
        for letters in set(re.findall(rb' r="([A-Za-z]+)\d', block)):
            number = sum((c - 64) * 26**at for at, c in enumerate(letters.upper()[:9][::-1]))
            columns = max(columns, number)
        digits = max(
            re.findall(rb' r="[A-Za-z]*(\d{4,})"', block), key=lambda d: (len(d), d), default=b"999"
        )
        rows = max(rows, int(digits[:20]))
    return loses_cells, rows * columns


def _with_errors_as_text(path: FilePath, archive: zipfile.ZipFile) -> bytes | None:
    """An ODS file in which the error cells are text cells, if it has any."""
    content = archive.read("content.xml")
    if b"-repeated=" in content and _ods_cells(content) > MOST_CELLS:
        raise InputError(
            f"{path}: a sheet spans more than {MOST_CELLS:,} cells, which is the limit. Remove "
            "the cells far outside the table, or save the sheet as CSV."
        )

    def as_text(cell: re.Match[bytes]) -> bytes:
        repeats = b" ".join(re.findall(rb'table:number-[a-z-]+="\d+"', cell[1]))
        return b'<table:table-cell office:value-type="string" ' + repeats + b">"

    content, changes = _ODS_ERROR.subn(as_text, content)
    if not changes:
        return None
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, content if name == "content.xml" else archive.read(name))
    return packed.getvalue()


def _ods_cells(content: bytes) -> int:
    """The cells up to the last filled row and column of the largest sheet."""
    most = row = column = width = 0
    for part in _ODS_PART.finditer(content):
        attributes = part[2] or b""
        repeated = re.search(rb'-repeated="(\d{1,18})', attributes)
        repeats = int(repeated[1]) if repeated else 1
        if part[1] == b"table":
            row = width = 0
        elif part[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes:
                width = max(width, column)
                most = max(most, row * width)
    return most


def _xls_errors(data: bytes) -> dict[str, dict[int, dict[int, str]]]:
    """The error cells of an XLS file, by sheet, row and column."""
    if not data.startswith(SIGNATURES[1]):
        return {}
    import xlrd

    errors: dict[str, dict[int, dict[int, str]]] = {}
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
                    errors.setdefault(sheet.name, {}).setdefault(row, {})[column] = text
    return errors


def _quick_rows(sheet: Any, errors: dict[int, dict[int, str]]) -> Iterator[tuple[int, list[Any]]]:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    for row, cells in enumerate(sheet.iter_rows()):
        cells = margin + cells if len(cells) <= sheet.end[1] else cells
        for column, text in errors.get(row, {}).items():
            cells[column : column + 1] = [text]
        yield row + 1, cells


def _careful_rows(data: bytes, name: str) -> Iterator[tuple[int, list[Any]]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        results = load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
        formulas = load_workbook(io.BytesIO(data), read_only=True)[name]
    results.reset_dimensions()
    formulas.reset_dimensions()
    for number, pair in enumerate(zip(results.rows, formulas.values, strict=True), start=1):
        if number > _SHEET_ROWS:
            raise ValueError("a row is beyond the end of the sheet")
        yield number, list(map(_value, *pair))


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is not None:
        return cell.value
    return formula if isinstance(formula, str) and cell.data_type == "n" else ""


def _with_merges(
    rows: Iterator[tuple[int, list[Any]]], merges: Any, merged: dict[int, set[int]]
) -> Iterator[Row]:
    """The rows with each merged cell repeated downwards, and with truth values as text."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in merges:
        starts.setdefault(top + 1, []).append((column, bottom + 1))
    running: dict[int, tuple[Any, int]] = {}
    for line, cells in rows:
        if bool in map(type, cells):  # or True would be taken for 1
            cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in cells]
        running = {column: span for column, span in running.items() if span[1] >= line}
        for column, (cell, _) in running.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
            merged.setdefault(column, set()).add(line)
        running |= {at: (cells[at], last) for at, last in starts.get(line, ()) if at < len(cells)}
        yield line, cells
