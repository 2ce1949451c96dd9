"""Loading a large text file with the parser of pandas, which is several times faster.

Cells come as bytes of a fixed width, since making a Python string of each takes longer than all the
rest. Anything irregular is left to the `csv` module, which can say where it is.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from substock.files.tables.delimited import delimited_rows, has_swallowed_rows
from substock.files.tables.grid import Body
from substock.files.tables.storing import WORD, encode, encode_bytes, joined, plain_cells
from substock.files.text import MEGABYTE, FilePath, reading

LARGE_BYTES = MEGABYTE  # below this, importing pandas takes longer than it saves

_HEAD_ROWS = 600
_CHUNK_CELLS = 500_000
_MOST_COLUMNS = 500  # pandas is slow for each column, and the csv module for each row
_WIDEST = 64  # bytes; longer cells are loaded as strings
_ROOM = 3  # bytes by which a later cell may be longer than the first ones


@dataclass(frozen=True)
class LargeFile:
    """A text file whose encoding and delimiter are known."""

    path: FilePath
    encoding: str
    delimiter: str
    count_lines: Callable[[], int]

    def body(self, above: int, width: int, positions: Sequence[int]) -> Body | None:
        """The columns at `positions` below line `above`, or None if the file is irregular."""
        rows = delimited_rows(self.path, self.encoding, self.delimiter)
        head = list(
            islice((row for row in rows if row[0] > above), _HEAD_ROWS * (width <= _MOST_COLUMNS))
        )
        if not head or not self.delimiter.isascii() or self._has_nulls():
            return None
        # One column more than any row needs shows whether a row has a cell too many.
        spare = range(width, max(width, *(len(cells) for _, cells in head)) + 1)
        seen = {at: {cells[at] for _, cells in head if at < len(cells)} for at in positions}
        varied = {at for at, cells in seen.items() if len(cells) > len(head) / 2}
        kinds = {at: _kind_for(cells) for at, cells in seen.items()} | dict.fromkeys(spare, "S1")
        try:
            columns, cut = self._columns(head[0][0], kinds, varied, width)
            if cut:
                columns, _ = self._columns(
                    head[0][0], kinds | dict.fromkeys(cut, "O"), varied, width
                )
        except (ValueError, Warning):
            return None
        lines = self._lines(head[0][0], list(columns.values()), width)
        return None if lines is None else Body(lines, [columns[at] for at in positions])

    def _columns(
        self, first: int, kinds: Mapping[int, str], varied: set[int], width: int
    ) -> tuple[dict[int, tuple[Any, Any]], set[int]]:
        """Each column's values and codes, and the columns in which some cell was cut short."""
        import pandas as pd

        names = range(max(kinds) + 1)
        pieces: dict[int, list[Any]] = {at: [] for at in kinds if at < width}
        cut = set()
        with (
            reading(self.path),
            open(self.path, encoding=self.encoding, newline="") as file,
            warnings.catch_warnings(action="error", category=pd.errors.ParserWarning),
        ):
            for _ in range(first - 1):
                file.readline()
            for chunk in pd.read_csv(
                file,
                sep=self.delimiter,
                names=names,
                index_col=False,
                dtype={at: kinds.get(at, "S1") for at in names},
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=_CHUNK_CELLS // len(names),
            ):
                for at, kind in kinds.items():
                    cells = np.ascontiguousarray(chunk[at].to_numpy(), kind)
                    if at >= width and cells.view(np.uint8).any():
                        raise ValueError("a row has too many cells")
                    if at >= width:
                        continue
                    if kind == "O":
                        pieces[at].append(encode(cells.tolist()))
                    elif cells.view(np.uint8)[cells.itemsize - 1 :: cells.itemsize].any():
                        cut.add(at)
                    else:
                        pieces[at].append((cells, None) if at in varied else encode_bytes(cells))
        return {at: joined(pieces.pop(at)) for at in list(pieces)}, cut

    def _lines(self, first: int, columns: Sequence[tuple[Any, Any]], width: int) -> Any:
        """The line on which each row starts, or None if an open quote has swallowed rows."""
        values, codes = columns[0]
        lines = np.arange(len(values if codes is None else codes), dtype=np.int32) + first
        if lines[-1] < self.count_lines():
            for values, codes in columns:
                is_bytes = values.dtype.kind == "S"
                breaks = (
                    np.strings.count(values, b"\n")
                    if is_bytes
                    else np.array([v.count("\n") for v in values])
                )
                if has_swallowed_rows(plain_cells(values[breaks > 0]), width, self.delimiter):
                    return None
                breaks = breaks if codes is None else breaks[codes]
                lines[1:] += np.cumsum(breaks, dtype=np.int32)[:-1]
        return lines

    def _has_nulls(self) -> bool:
        """Whether there is a character at which pandas would cut a cell short, or take for one."""
        with reading(self.path), open(self.path, encoding=self.encoding, newline="") as file:
            blocks = iter(lambda: file.read(MEGABYTE), "")
            return any("\0" in text or "\x1a" in text for text in blocks)


def _kind_for(cells: set[str]) -> str:
    size = max((len(cell.encode()) for cell in cells), default=0) + _ROOM
    return "O" if size > _WIDEST else f"S{(size // WORD + 1) * WORD}"
