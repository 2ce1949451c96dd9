"""A data frame as a grid. Its header is row 0."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from substock.files.tables.grid import Body, Grid, Row
from substock.files.tables.storing import encode

_ROWS_AT_ONCE = 200


def frame_grid(frame: Any, name: str) -> Grid:
    """The grid of a frame. An index that is more than row numbers gives its first columns."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    columns = [*levels, *(frame.iloc[:, at] for at in range(frame.shape[1]))]
    tiers = frame.columns.nlevels
    names = [[level.name, *[None] * (tiers - 1)] for level in levels]
    names += [list(header) if tiers > 1 else [header] for header in frame.columns]
    # Only the last two tiers fit in a header.
    headers = [[_cell(header[tier]) for header in names] for tier in range(tiers)][-2:]
    if tiers > 2:
        headers[0][: len(levels)] = [_cell(level.name) for level in levels]

    def rows() -> Iterator[Row]:
        yield from enumerate(headers, start=1 - len(headers))
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            part = (column.array[first : first + _ROWS_AT_ONCE] for column in columns)
            cells = zip(*(map(_cell, values) for values in part), strict=True)
            yield from enumerate(cells, start=first + 1)

    def body(above: int, width: int, positions: Sequence[int]) -> Body:
        lines = np.arange(above + 1, len(frame) + 1, dtype=np.int32)
        return Body(lines, [_column(columns[at].array[above:]) for at in positions])

    return Grid(name, rows, count_lines=lambda: len(frame), quick_body=body, is_frame=True)


def _column(cells: Any) -> tuple[Any, Any]:
    import pandas as pd

    if cells.dtype.kind == "M":
        moments = pd.DatetimeIndex(cells).tz_localize(None).to_numpy("datetime64[s]")
        if not np.isnat(moments).any():
            return moments, None
    try:
        codes, values = pd.factorize(pd.Series(cells, dtype=cells.dtype), use_na_sentinel=False)
    except TypeError:  # cells that are lists, say
        return encode(map(_cell, cells))
    distinct, positions = encode(map(_cell, values))
    return distinct, positions[codes]


def _cell(value: Any) -> Any:
    """A value as a workbook's cell would hold it."""
    import pandas as pd

    if isinstance(value, str):
        return str(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, float | np.floating | Decimal):
        return "" if value != value else float(value)
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.time())
    return value if isinstance(value, date | time | timedelta) else str(value)
