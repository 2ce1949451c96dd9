"""The rows of a workbook's sheets."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from formulations.errors import InputError
from substock.files.tables.headers import Row
from substock.files.text import MEGABYTE, FilePath

MOST_UNPACKED_BYTES = 500 * MEGABYTE
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_MOST_DENSE_CELLS = 20_000_000
_LOST_BY_CALAMINE = (b' t="e"', b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>")


def list_sheets(path: FilePath) -> list[tuple[str, bool, Callable[[], Iterator[Row]]]]:
    """Return each sheet's name, whether it is hidden, and a function that yields its rows."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_refused(path):
        rows = _careful_rows if _needs_care(path) else _quick_rows
        with open(path, "rb") as file:
            sheets = CalamineWorkbook.from_filelike(file).sheets_metadata
    return [
        (sheet.name, sheet.visible != SheetVisibleEnum.Visible, partial(rows, path, sheet.name))
        for sheet in sheets
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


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


def _needs_care(path: FilePath) -> bool:
    """Whether calamine would blank errors and unsaved formulas, or fill memory with blanks."""
    with open(path, "rb") as file:
        if file.read(4) != SIGNATURES[0]:
            return False
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{path}: the workbook unpacks to {size / MEGABYTE:,.0f} MB, and the limit is "
                f"{MOST_UNPACKED_BYTES / MEGABYTE:,g} MB. Save the sheet as CSV."
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as part:
                    if _is_hard_sheet(part):
                        return True
    return False


def _is_hard_sheet(part: IO[bytes]) -> bool:
    # The size that a sheet declares is often missing or wrong, so its cells are looked at.
    block, rows, columns = b"", 0, 0
    while more := part.read(MEGABYTE):
        block = block[-40:] + more
        if any(sign in block for sign in _LOST_BY_CALAMINE):
            return True
        for letters in set(re.findall(rb'c r="([A-Z]{1,3})\d', block)):
            columns = max(columns, sum((c - 64) * 26**at for at, c in enumerate(letters[::-1])))
        rows = max([rows, *map(int, re.findall(rb'row r="(\d{1,9})"', block)[-1:])])
    return rows * columns > _MOST_DENSE_CELLS


def _quick_rows(path: FilePath, name: str) -> Iterator[Row]:
    from python_calamine import CalamineWorkbook

    with _damage_refused(path):
        with open(path, "rb") as file:
            sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(name)
        if sheet.start is not None:
            yield from enumerate(sheet.iter_rows(), start=1)


def _careful_rows(path: FilePath, name: str) -> Iterator[Row]:
    from openpyxl import load_workbook

    with _damage_refused(path), open(path, "rb") as first, open(path, "rb") as second:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            results = load_workbook(first, read_only=True, data_only=True)[name]
            formulas = load_workbook(second, read_only=True)[name]
        results.reset_dimensions()
        formulas.reset_dimensions()
        for number, pair in enumerate(zip(results.rows, formulas.values, strict=True), start=1):
            yield number, list(map(_value, *pair))


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is not None:
        return cell.value
    return formula if isinstance(formula, str) and cell.data_type == "n" else ""
