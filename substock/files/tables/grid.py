"""The cells of a text file, a sheet or a data frame, before anything is known about them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from formulations.errors import InputError
from substock.files.tables.storing import encode, joined

MOST_ROWS = 10_000_000
MOST_CELLS = 40_000_000
MOST_COLUMNS = 20_000  # a column for each day of 50 years

_BATCH_CELLS = 200_000

# A line or row number, and the cells.
Row = tuple[int, Sequence[Any]]


class Body(NamedTuple):
    """The rows below a header: their line numbers, and each column's values and codes."""

    lines: Any
    columns: list[tuple[Any, Any]]


@dataclass
class Grid:
    """One table's worth of cells.

    Attributes
    ----------
    rows
        Yields every row from the top.
    count_lines
        Counts them up to the last that is filled, without parsing any. 0 if that cannot be done.
    quick_body
        Loads the given columns below a line, of a table of a given width, faster than `rows`
        would. It returns None where only `rows` can tell what is wrong.
    merged
        The lines that only repeat a merged cell, by column. It is filled as `rows` runs.
    """

    file: str
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    is_hidden: bool = False
    is_frame: bool = False
    delimiter: str | None = None
    count_lines: Callable[[], int] = int
    quick_body: Callable[[int, int, Sequence[int]], Body | None] | None = None
    merged: dict[int, set[int]] = field(default_factory=dict)
    line_word: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        """The file and sheet, to begin a message with."""
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"

    def place_of(self, line: int) -> str:
        """The file and line, or the file, sheet and row."""
        return f"{self.place}, {self.line_word or ('line' if self.delimiter else 'row')} {line}"

    def too_large(self, limit: str) -> InputError:
        """The refusal of a table that is past a limit."""
        return InputError(
            f"{self.place}: the table has more than {limit}, which is the limit here. Check that "
            "it is the right file, or leave out what is not needed."
        )


def filled(cells: Iterable[Any]) -> list[Any]:
    """Return the cells that are not blank."""
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def body_of(rows: Iterable[Row], width: int, positions: Sequence[int]) -> Body:
    """Store rows of `width` cells by column, a batch at a time."""
    rows, lines = iter(rows), [np.zeros(0, np.int32)]
    pieces: list[list[tuple[Any, Any]]] = [[] for _ in positions]
    while batch := list(islice(rows, max(_BATCH_CELLS // max(width, 1), 200))):
        numbers, cells = zip(*batch, strict=True)
        lines.append(np.array(numbers, np.int32))
        columns = list(zip(*cells, strict=True))
        for stored, position in zip(pieces, positions, strict=True):
            stored.append(encode(columns[position]))
    return Body(np.concatenate(lines), [joined(stored) for stored in pieces])
