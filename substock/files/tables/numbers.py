"""A column as numbers, refused where they can be read in two ways."""

import re
from typing import Any

import numpy as np

from formulations.errors import InputError
from substock.files import vocabulary
from substock.files.tables.cells import is_dash, to_number, to_text
from substock.files.tables.fields import Field
from substock.files.tables.storing import plain_cells
from substock.files.tables.table import Table

_MARKS = {".": "point", ",": "comma"}
_LABEL_ROLES = ("product", "name", "date", "time", "year", "from", "to")
# A time of day such as 9.30, a week such as 05.2024, or a day and month.
_NO_AMOUNT = re.compile(r"([01]?\d|2[0-3])\.[0-5]\d|[0-5]?\d\.20\d\d")


def read_numbers(
    table: Table, field: Field, rows: Any, *, percent: bool = False, dash: float = np.nan
) -> Any:
    """A column as floats, with NaN for a blank. Outside the mask `rows`, NaN may hide a fault.

    `percent` lets 95% stand for 0.95. The table's other numbers settle what 1,234 means.

    Raises
    ------
    InputError
        If a cell is not a number, or nothing settles the decimal mark.
    """
    point, comma = field.readings
    mark = table.source.decimal
    is_open = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    if mark is None and is_open.any() and (doubts := field.by_row(is_open) & rows).any():
        mark = _settle(table, field, int(doubts.argmax()))
    first, second = (comma, point) if mark == "," else (point, comma)
    numbers = first.copy() if table.source.decimal else np.where(np.isinf(first), second, first)
    if field.codes is not None or not _are_plain(field):
        for at, cell in enumerate(plain_cells(field.values)):
            if isinstance(cell, str) and not percent and ("%" in cell or "％" in cell):
                numbers[at] = np.inf
            elif numbers[at] != numbers[at] and is_dash(cell):
                numbers[at] = dash
    has_faults, numbers = np.isinf(numbers).any(), field.by_row(numbers)
    if has_faults:
        faults = np.isinf(numbers)
        if (faults & rows).any():
            raise _not_a_number(table, field, int((faults & rows).argmax()))
        numbers[faults] = np.nan
    return numbers


def _are_plain(field: Field) -> bool:
    """Whether a long column has neither a percentage nor a dash."""
    has_gaps = np.isnan(field.readings[0]).any()
    return not has_gaps and b"%" not in field.values.tobytes()


def read_pieces(table: Table, field: Field, rows: Any) -> Any:
    """Like `read_numbers`, for a count: a dash is 0, and a merged cell counts once."""
    pieces = read_numbers(table, field, rows, dash=0.0)
    if field.merged_lines:
        pieces[np.isin(table.lines, list(field.merged_lines))] = np.nan
    return pieces


def _settle(table: Table, field: Field, row: int) -> str:
    """The decimal mark of a column that has a number such as 1,234."""
    marks = _marks_in(field) or _marks_shown(table)
    if len(marks) == 1:
        return marks.pop()
    cell = field.cell(row)
    point, comma = (to_number(cell, mark, percent=True) for mark in ".,")
    options = {mark: table.source.option("decimal", name) for mark, name in _MARKS.items()}
    doubt = f"{cell!r} could be {point:g} or {comma:g}."
    # Programs that put commas between cells write decimal points, nearly always.
    if marks or table.grid.delimiter != ",":
        mend = f"Name the decimal mark: {options['.']} or {options[',']}."
        raise table.error(f"{doubt} {mend}", row, field)
    is_grouped = any("," in str(value) for value in field.distinct())
    if is_grouped and not any(options[","] in text for text in table.reading.warnings):
        table.reading.warn(
            f"{doubt} It was read as {point:g}. If that is wrong, give {options[',']}.",
            table.place(row, field),
        )
    return "."


def _marks_shown(table: Table) -> set[str]:
    """The decimal marks that some cell proves, in the columns of numbers that are used or not."""
    used = [field for field, role in table.used.items() if role not in _LABEL_ROLES]
    if marks := set().union(*(_marks_in(field) for field in used if field.kind == "number")):
        return marks
    for field in table.unused:
        may_be_time = all(_NO_AMOUNT.fullmatch(str(cell)) for cell in field.examples)
        is_amount = field.says(vocabulary.MONEY | vocabulary.AMOUNT)
        if is_amount or not (may_be_time or field.says(vocabulary.IDENTIFIER)):
            marks |= _marks_in(field.sample) if field.kind == "number" else set()
    # An unused "1,2" may be a list, and must not overturn the custom of comma-separated files.
    return marks - {table.grid.delimiter}


def _marks_in(field: Field) -> set[str]:
    """The decimal marks that the cells of a column prove."""
    point, comma = map(np.isinf, field.readings)
    return {mark for mark, cells in ((".", comma & ~point), (",", point & ~comma)) if cells.any()}


def _not_a_number(table: Table, field: Field, row: int) -> InputError:
    cell, decimal = field.cell(row), table.source.decimal
    text, mend = to_text(cell), "Give a plain, finite number, without a unit."
    if text.startswith("="):
        mend = "The formula has no saved result: open the file in a spreadsheet and save it."
    elif row == 0 and not any(map(str.isdecimal, text)):
        mend = "Give a plain, finite number. If this row holds units, remove it."
    elif decimal and any(to_number(cell, mark) is not None for mark in _MARKS):
        mend = f"It has no decimal {_MARKS[decimal]}: check --decimal."
    return table.error(f"{text!r:.60} is not a number. {mend}", row, field)
