"""From a path or a data frame to the tables in it."""

import os
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from formulations import checks
from formulations.errors import InputError
from substock.files.reading import quoted
from substock.files.tables.delimited import delimited_rows, find_delimiter
from substock.files.tables.frames import frame_grid
from substock.files.tables.grid import MOST_ROWS, Grid
from substock.files.tables.headers import Expected
from substock.files.tables.large import LARGE_BYTES, LargeFile
from substock.files.tables.layout import Layout
from substock.files.tables.source import Source, TableLike, as_source, is_frame, name_of
from substock.files.tables.workbooks import SIGNATURES, sheet_grids
from substock.files.text import MEGABYTE, count_lines, find_encoding, first_bytes
from substock.files.toml import located
from substock.files.words import header_key

MOST_BYTES = 1_000 * MEGABYTE
MOST_WORKBOOK_BYTES = 100 * MEGABYTE
SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_LINES_ABOVE = 1_000  # that a title and a header may take


def open_layouts(data: Any, source: Source, what: str, expected: Expected) -> list[Layout]:
    """The sheets that the user named, or else all that are not empty. A text file has one.

    Raises
    ------
    InputError
        If the file cannot be read, or there is nothing in it.
    """
    grids = _grids(data, source, expected)
    if source.sheets:
        if grids and grids[0].sheet is None:
            raise InputError(
                f"{name_of(data)}: this is not a workbook and has no sheets. Leave out "
                f"{source.option('sheet')}."
            )
        by_name = {str(grid.sheet): grid for grid in grids}
        spelt = {name.strip().casefold(): name for name in by_name}
        with located(data):
            names = [spelt.get(name.strip().casefold(), name) for name in source.sheets]
            grids = [by_name[checks.one_of(n, by_name, "sheet")] for n in dict.fromkeys(names)]
    layouts = [Layout(grid, source, what, expected) for grid in grids]
    if not (layouts := [layout for layout in layouts if layout.headers]):
        empty = f"sheet {source.sheets[0]!r}" if source.sheets else "the file"
        raise InputError(
            f"{name_of(data)}: {'it' if is_frame(data) else empty} is empty. Give a header row, "
            "and rows below it."
        )
    return layouts


def only_part(source: Source, what: str) -> Any:
    """The path or data frame of a kind of table that cannot be joined from several."""
    if len(source.parts) != 1 or len(source.sheets) > 1:
        raise InputError(f"{source}: the {what} must be one table. Give one file and one sheet.")
    return source.parts[0]


def ask_for_sheet(layouts: Sequence[Layout], cause: str, more: str = "") -> InputError:
    """The question which of several sheets to read."""
    source, sheets = layouts[0].source, [layout.grid.sheet for layout in layouts]
    return InputError(
        f"{layouts[0].grid.file}: {cause} among {quoted(sheets, 25)} with "
        f"{source.option('sheet', sheets[0])}{more}."
    )


def is_named(layout: Layout, *names: str) -> bool:
    """Whether a sheet has one of the names, and rows."""
    return bool(layout.below) and header_key(layout.grid.sheet or "") in map(header_key, names)


def is_workbook(data: Any) -> bool:
    """Whether this is the path of a workbook."""
    return not is_frame(data) and first_bytes(data, MOST_BYTES).startswith(SIGNATURES)


def sheets_of(given: TableLike) -> dict[str, bool]:
    """Each sheet of a workbook that has a header, and whether it has rows below it too."""
    data = next(iter(as_source(given).parts), None)
    if not is_workbook(data):
        return {}
    source = Source(data)
    layouts = (Layout(grid, source, "table", ()) for grid in _grids(data, source, ()))
    return {str(layout.grid.sheet): bool(layout.below) for layout in layouts if layout.headers}


def find_sheet(given: TableLike, *names: str) -> str | None:
    """The sheet that goes by one of `names`, if there is one and it has rows."""
    sheets = {header_key(sheet): sheet for sheet, has_rows in sheets_of(given).items() if has_rows}
    return next((sheets[key] for key in map(header_key, names) if key in sheets), None)


def _grids(data: Any, source: Source, expected: Expected) -> list[Grid]:
    if is_frame(data):
        return [frame_grid(data, name_of(data))]
    if is_workbook(data):
        first_bytes(data, MOST_WORKBOOK_BYTES)
        return sheet_grids(data)
    if Path(data).suffix.lower() in (".toml", ".json"):
        raise InputError(f"{data}: a table is needed here. Give a CSV, TSV or XLSX file.")
    grid = Grid(f"{data}", lambda: iter(()), count_lines=cache(partial(count_lines, data)))
    if grid.count_lines() > MOST_ROWS + _LINES_ABOVE:
        raise grid.too_large(f"{MOST_ROWS:,} rows")
    encoding = find_encoding(data, source.encoding)
    if not encoding.startswith("utf"):
        grid.notes.append(f"The text was read as {encoding}.")
    grid.delimiter = source.delimiter or find_delimiter(data, encoding, expected)
    grid.rows = partial(delimited_rows, data, encoding, grid.delimiter)
    if os.path.getsize(data) > LARGE_BYTES:
        grid.quick_body = LargeFile(data, encoding, grid.delimiter, grid.count_lines).body
    return [grid]
