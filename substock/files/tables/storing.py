"""Storing a column as its distinct cells, and each row's position among them."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

WORD = 8  # bytes; the width of an array of bytes is a multiple of it

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # spreads one word's bits before the next is added


def encode(column: Iterable[Any]) -> tuple[Any, Any]:
    """The distinct cells in order of appearance, and each row's position among them."""
    first_rows: dict[Any, int] = {}
    rows = np.fromiter(map(first_rows.setdefault, column, count()), np.int32)
    positions = np.zeros(len(rows), np.int32)
    positions[list(first_rows.values())] = np.arange(len(first_rows))
    return np.fromiter(first_rows, object, len(first_rows)), positions[rows]


def encode_bytes(cells: Any) -> tuple[Any, Any]:
    """`encode` for an array of UTF-8 bytes, by a hash of each cell. The cells come back as text."""
    import pandas as pd

    words = np.ascontiguousarray(cells).view(np.uint64).reshape(len(cells), cells.itemsize // WORD)
    keys = words[:, 0]
    for column in words.T[1:]:
        keys = (keys ^ keys >> np.uint64(29)) * _MIXER + column
    codes, distinct = pd.factorize(keys)
    rows = np.zeros(len(distinct), np.intp)
    rows[codes] = np.arange(len(cells))
    if words.shape[1] > 1 and not np.array_equal(words[rows].take(codes, axis=0), words):
        return encode(plain_cells(cells))
    return np.array(plain_cells(cells[rows]), object), codes.astype(np.int32)


def plain_cells(values: Any) -> list[Any]:
    """An array's cells as Python values, with bytes as text."""
    return list(map(bytes.decode, values.tolist())) if values.dtype.kind == "S" else values.tolist()


def joined(pieces: Sequence[tuple[Any, Any]]) -> tuple[Any, Any]:
    """The values and codes of a column, from those of its consecutive pieces."""
    if len(pieces) < 2:
        return pieces[0] if pieces else encode(())
    values = np.concatenate([piece[0] for piece in pieces])
    if pieces[0][1] is None:
        return values, None
    values, positions = encode(values.tolist())
    starts = np.cumsum([0, *(len(piece[0]) for piece in pieces)])
    return values, np.concatenate([positions[starts[k] + p[1]] for k, p in enumerate(pieces)])
