"""Loaded columns as text, numbers and dates, refused where they can be read in two ways."""

import math
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

from formulations.errors import DataWarning, InputError
from substock.files.tables.cells import to_date, to_number, to_text

if TYPE_CHECKING:
    from substock.files.tables.table import Table

_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
_NOT_A_TIME = -(2**63)
_MARKS = {".": "point", ",": "comma"}


def _each(convert: Callable[[Any], Any], cells: Iterable[Any]) -> Iterator[Any]:
    return map(lru_cache(maxsize=100_000, typed=True)(convert), cells)


class Rows:
    """The columns that `Table.read` loaded, by header."""

    def __init__(self, table: "Table", columns: dict[str, list[Any]], lines: Sequence[int]) -> None:
        self._table, self._columns, self._lines = table, columns, lines
        self._not_numbers: set[str] = set()

    def __len__(self) -> int:
        return len(self._lines)

    def place(self, row: int, header: str | None = None) -> str:
        """Where the row at this position is in the file, to begin a message with."""
        place = self._table.place_of(self._lines[row])
        return place if header is None else f"{place}, column {header!r}"

    def texts(self, header: str) -> list[str]:
        """Return a column as trimmed text, with "" for a blank."""
        self._not_numbers.add(header)
        return list(_each(to_text, self._columns[header]))

    def numbers(self, header: str, *, percent: bool = False) -> "array[float]":
        """Return a column as floats, with NaN for a blank. `percent` lets 95% stand for 0.95.

        The table's other numbers settle what 1,234 means, so take the columns of text first.

        Raises
        ------
        InputError
            If a cell is not a number, or nothing settles the decimal mark.
        """
        cells = self._columns[header]
        values = array("d")
        marks = self._table.decimal or self._marks_shown or ".,"

        def convert(cell: Any) -> tuple[float | None, float | None]:
            first = to_number(cell, marks[0], percent=percent)
            return first, first if len(marks) == 1 else to_number(cell, ",", percent=percent)

        has_warned = False
        for row, (first, second) in enumerate(_each(convert, cells)):
            if first is None or second is None:
                if first is second:
                    raise self._not_a_number(row, header)
                first = second if first is None else first
            elif first != second and not math.isnan(first):
                doubt = (
                    f"{self.place(row, header)}: {cells[row]!r} could be {first:g} or {second:g}"
                )
                # Programs that put commas between cells write decimal points, nearly always.
                if self._table.delimiter != "," or marks == self._marks_shown:
                    raise InputError(f"{doubt}. Give the decimal mark: --decimal . or --decimal ,")
                if "," in cells[row] and not has_warned:
                    mend = f"It was read as {first:g}. If that is wrong, give --decimal ,"
                    warnings.warn(f"{doubt}. {mend}", DataWarning, stacklevel=2)
                    has_warned = True
            values.append(first)
        return values

    def dates(self, header: str, *, day_first: bool | None = None) -> Any:
        """Return a column as a NumPy array of datetime64[s], with NaT for a blank.

        Raises
        ------
        InputError
            If a cell is not a date, or neither `day_first` nor any date tells day from month.
        """
        import numpy as np

        self._not_numbers.add(header)
        cells = self._columns[header]
        orders = (True, False) if day_first is None else (day_first,)
        readings = [np.frombuffer(_seconds(cells, order), "datetime64[s]") for order in orders]
        whole = [reading for reading in readings if len(reading) == len(cells)]
        if not whole:
            row, earlier = max(map(len, readings)), min(map(len, readings))
            mend = "Write dates as 2024-01-31"
            if any(to_date(cells[row], day_first=order) for order in (True, False)):
                mend = "Check --day-first and --month-first"
                if day_first is None:
                    mend = f"{to_text(cells[earlier])!r} has day and month the other way. {mend}"
                    mend = mend.replace("Check --day-first and --month-first", "Use one order")
            raise InputError(
                f"{self.place(row, header)}: {to_text(cells[row])!r:.60} is not a date. {mend}."
            )
        differs = whole[0].view("int64") != whole[-1].view("int64")
        if differs.any():
            row = int(differs.argmax())
            one, other = (f"{d.day} {d:%B %Y}" for d in (reading[row].item() for reading in whole))
            raise InputError(
                f"{self.place(row, header)}: {cells[row]!r} could be {one} or {other}, and no "
                "other date tells. Give --day-first or --month-first."
            )
        return whole[0]

    @cached_property
    def _marks_shown(self) -> str:
        """The decimal marks that some cell proves, in the loaded columns or else the others."""
        table = self._table
        loaded = (cells for name, cells in self._columns.items() if name not in self._not_numbers)
        others = (
            [row[position] for row in table.sample]
            for position, name in enumerate(table.headers)
            if name not in self._columns
        )
        for columns in (loaded, others):
            marks: set[str] = set().union(*map(_marks_in, columns))
            if marks:
                return "".join(mark for mark in _MARKS if mark in marks)
        return ""

    def _not_a_number(self, row: int, header: str) -> InputError:
        cell = self._columns[header][row]
        text, mend = to_text(cell), "Give a plain, finite number, without a unit."
        if text.startswith("="):
            mend = "The formula has no saved result: open the file in a spreadsheet and save it."
        elif self._table.decimal and any(to_number(cell, mark) is not None for mark in _MARKS):
            mend = f"It has no decimal {_MARKS[self._table.decimal]}: check --decimal."
        return InputError(f"{self.place(row, header)}: {text!r:.60} is not a number. {mend}")


def _marks_in(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that a column proves. One that holds other text proves none."""
    marks = set()
    for valid in _each(_valid_marks, cells):
        if not valid:
            return set()
        marks.add(valid)
    return marks - {".,"}


def _valid_marks(cell: Any) -> str:
    return "".join(mark for mark in _MARKS if to_number(cell, mark, percent=True) is not None)


def _seconds(cells: Iterable[Any], day_first: bool) -> "array[int]":
    """Seconds since 1970 for each cell, up to the first that is not a date."""
    values = array("q")
    for value in _each(partial(_to_seconds, day_first), cells):
        if value is None:
            break
        values.append(value)
    return values


def _to_seconds(day_first: bool, cell: Any) -> int | None:
    moment = to_date(cell, day_first=day_first)
    if moment is None:
        return None if to_text(cell) else _NOT_A_TIME
    return (moment - _EPOCH) // _SECOND
