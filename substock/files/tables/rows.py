"""Loaded columns as text, numbers and dates, refused where they can be read in two ways."""

import math
import re
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property, lru_cache, partial
from typing import Any

from formulations.errors import DataWarning, InputError
from substock.files.tables.cells import is_iso_date, to_date, to_number, to_text
from substock.files.tables.layout import Layout

_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
_NOT_A_TIME = -(2**63)
_MARKS = {".": "point", ",": "comma"}
_BLOCK = 10_000
_PLAIN_DATES = re.compile(r"(?a)(?:[1-9]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?\n)++")


def _each(convert: Callable[[Any], Any], cells: Iterable[Any]) -> Iterator[Any]:
    return map(lru_cache(maxsize=100_000, typed=True)(convert), cells)


class Rows:
    """The columns that `Table.read` loaded, by header."""

    def __init__(self, table: Layout, columns: dict[str, list[Any]], lines: Sequence[int]) -> None:
        self._table, self._columns, self._lines = table, columns, lines
        self._not_numbers: set[str] = set()
        self._has_warned = False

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
        given = self._table.decimal

        def both(cell: Any) -> tuple[float | None, float | None]:
            point = None if given == "," else to_number(cell, ".", percent=percent)
            return point, None if given == "." else to_number(cell, ",", percent=percent)

        for row, (point, comma) in enumerate(_each(both, cells)):
            value = comma if point is None else point
            if value is None:
                raise self._not_a_number(row, header)
            if comma is not None and value != comma and not math.isnan(value):
                value = self._settle(row, header, value, comma)
            values.append(value)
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
        if (plain := _plain_dates(cells)) is not None:
            return plain
        is_open = day_first is None and not all(map(is_iso_date, cells))
        orders = (True, False) if is_open else (bool(day_first),)
        readings = [np.frombuffer(_seconds(cells, order), "datetime64[s]") for order in orders]
        whole = [reading for reading in readings if len(reading) == len(cells)]
        if not whole:
            row, earlier = max(map(len, readings)), min(map(len, readings))
            mend = "Write dates as 2024-01-31"
            if any(to_date(cells[row], day_first=order) for order in (True, False)):
                if day_first is None:
                    mend = f"It has day and month the other way from {cells[earlier]!r}. {mend}"
                else:
                    mend = f"It would be with {'--month-first' if day_first else '--day-first'}"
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

    def _settle(self, row: int, header: str, point: float, comma: float) -> float:
        """Choose between the two readings of a number such as 1,234."""
        if len(self._marks_shown) == 1:
            return point if "." in self._marks_shown else comma
        cell = self._columns[header][row]
        # Programs that put commas between cells write decimal points, nearly always.
        is_usual = self._table.delimiter == "," and not self._marks_shown
        if is_usual and ("," not in cell or self._has_warned):
            return point
        doubt = f"{self.place(row, header)}: {cell!r} could be {point:g} or {comma:g}."
        if not is_usual:
            raise InputError(f"{doubt} Name the decimal mark: --decimal point or --decimal comma.")
        warnings.warn(
            f"{doubt} It was read as {point:g}. If that is wrong, give --decimal comma.",
            DataWarning,
            stacklevel=3,
        )
        self._has_warned = True
        return point

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks that some cell proves, in the loaded columns or else the others."""
        table = self._table
        loaded = (cells for name, cells in self._columns.items() if name not in self._not_numbers)
        if marks := set().union(*map(_marks_in, loaded)):
            return marks
        for position, name in enumerate(table.headers):
            if name not in self._columns:
                marks |= _marks_in(row[position] for row in table.sample)
        # An unused "1,2" may be a list, and must not overturn the custom of comma-separated files.
        return marks - {table.delimiter}

    def _not_a_number(self, row: int, header: str) -> InputError:
        cell = self._columns[header][row]
        text, mend = to_text(cell), "Give a plain, finite number, without a unit."
        if text.startswith("="):
            mend = "The formula has no saved result: open the file in a spreadsheet and save it."
        elif row == 0 and not any(map(str.isdecimal, text)):
            mend = "Give a plain, finite number. If this row holds units, remove it."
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


def _plain_dates(cells: Sequence[Any]) -> Any:
    """The dates if all are written as 2024-01-31 09:30:00, which NumPy reads far faster."""
    import numpy as np

    dates = np.empty(len(cells), "datetime64[s]")
    for first in range(0, len(cells), _BLOCK):
        block = cells[first : first + _BLOCK]
        try:
            if not _PLAIN_DATES.fullmatch("\n".join(block) + "\n"):
                return None
            dates[first : first + _BLOCK] = block
        except (TypeError, ValueError):  # a workbook's own dates, or 30 February
            return None
    return dates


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
