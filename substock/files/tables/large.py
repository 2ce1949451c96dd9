"""Loading a large text file with the parser of pandas, which is several times faster.

Anything irregular is left to the `csv` module, which can say where it is.
"""

import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from substock.files.tables.delimited import delimited_rows, has_swallowed_rows
from substock.files.tables.grid import Body, joined
from substock.files.text import MEGABYTE, FilePath, count_lines, reading

LARGE_BYTES = 2 * MEGABYTE  # below this, importing pandas takes longer than it saves

_HEAD_ROWS = 2_000
_CHUNK_CELLS = 1_000_000
_MOST_COLUMNS = 500  # pandas is slow for each column, and the csv module for each row


def large_body(
    path: FilePath, encoding: str, delimiter: str, above: int, width: int, positions: Sequence[int]
) -> Body | None:
    """The columns at `positions` below line `above`, or None if the file is irregular."""
    rows = (row for row in delimited_rows(path, encoding, delimiter) if row[0] > above)
    head = list(islice(rows, _HEAD_ROWS)) if width <= _MOST_COLUMNS else []
    if not head or not delimiter.isascii() or _has_nulls(path, encoding):
        return None
    # One column more than any row needs shows whether a row has a cell too many.
    spare = range(width, max(width, *(len(cells) for _, cells in head)) + 1)
    varied = {
        at
        for at in positions
        if len({cells[at] for _, cells in head if at < len(cells)}) > len(head) / 2
    }
    try:
        pieces = _pieces(path, encoding, delimiter, head[0][0], [*positions, *spare], varied)
    except (ValueError, Warning):
        return None
    columns: dict[int, tuple[Any, Any]] = {
        at: (np.concatenate(stored), None) if at in varied else joined(stored)
        for at, stored in pieces.items()
    }
    if any(cell.strip() for at in spare for cell in columns[at][0]):
        return None
    count = len(columns[width][1])
    lines = np.arange(head[0][0], head[0][0] + count, dtype=np.int32)
    if lines[-1] < count_lines(path):
        for values, codes in columns.values():
            breaks = np.strings.count(values.astype(np.dtypes.StringDType()), "\n")
            if has_swallowed_rows(values[breaks > 0].tolist(), width, delimiter):
                return None
            lines[1:] += np.cumsum(breaks if codes is None else breaks[codes], dtype=np.int32)[:-1]
    return Body(lines, [columns[at] for at in positions])


def _pieces(
    path: FilePath, encoding: str, delimiter: str, first: int, wanted: list[int], varied: set[int]
) -> dict[int, list[Any]]:
    """Each wanted column in pieces: plain text if it is `varied`, and else values and codes."""
    import pandas as pd

    pieces: dict[int, list[Any]] = {at: [] for at in wanted}
    names = range(wanted[-1] + 1)
    # One byte of a column that is not wanted is the least that pandas will take.
    kinds = dict.fromkeys(names, "S1") | {
        at: object if at in varied else "category" for at in wanted
    }
    with reading(path), open(path, encoding=encoding, newline="") as file:
        for _ in range(first - 1):
            file.readline()
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            for chunk in pd.read_csv(
                file,
                sep=delimiter,
                names=names,
                index_col=False,
                dtype=kinds,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=_CHUNK_CELLS // len(names),
            ):
                for at, stored in pieces.items():
                    if at in varied:
                        stored.append(chunk[at].to_numpy().astype(np.dtypes.StringDType()))
                    else:
                        cells = chunk[at].array
                        stored.append((cells.categories.to_numpy(object), cells.codes.astype("i4")))
    return pieces


def _has_nulls(path: FilePath, encoding: str) -> bool:
    """Whether there is a character at which pandas would cut a cell short, or take for one."""
    with reading(path), open(path, encoding=encoding, newline="") as file:
        return any("\0" in text or "\x1a" in text for text in iter(lambda: file.read(MEGABYTE), ""))
