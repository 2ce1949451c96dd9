"""A column's cells split into days and clock times, quickly even if no two are alike."""

from typing import Any

import numpy as np

from substock.files.tables.cells import split_clock, to_clock
from substock.files.tables.fields import Field
from substock.files.tables.storing import encode, encode_bytes

_ISO_LENGTH = len("2024-01-31 09:30:00")
_ISO_MARKS = {4: b"-", 7: b"-", 10: b" T", 13: b":", 16: b":"}
_ZONE_LETTERS = b"\0 0123456789.:+-ZUTC"  # of fractions of a second, and of time zones


def iso_times(field: Field) -> Any:
    """The times if all are written as 2024-01-31 09:30:00, which NumPy reads far faster."""
    if field.codes is not None or field.values.itemsize <= _ISO_LENGTH:
        return None
    letters = _letters(field.values)
    for at, marks in _ISO_MARKS.items():
        if not ((letters[:, at] == marks[0]) | (letters[:, at] == marks[-1])).all():
            return None
    cells = field.values
    if letters[:, _ISO_LENGTH].any():
        if not np.isin(np.arange(256), list(_ZONE_LETTERS))[letters[:, _ISO_LENGTH:]].all():
            return None
        cells = cells.astype(f"S{_ISO_LENGTH}")
    try:
        return cells.astype("datetime64[s]")
    except ValueError:  # such as 30 February
        return None


def days_and_seconds(field: Field) -> tuple[list[Any], Any, Any]:
    """The distinct labels of days, each row's position among them, and each row's seconds."""
    first = str(next(iter(field.examples), ""))
    cut = len(str(split_clock(first)[0]))
    gap = first[cut : cut + 1]
    if field.codes is None and gap in (" ", "T") and gap not in first[:cut]:
        return _split_at(field, gap.encode())
    pairs = [split_clock(cell) for cell in field.distinct()]
    labels, positions = encode(label for label, _ in pairs)
    seconds = np.array([since for _, since in pairs], np.int64)
    codes = field.codes if len(labels) == len(pairs) else field.by_row(positions)
    return labels.tolist(), codes, field.by_row(seconds) if seconds.any() else np.zeros(1, np.int64)


def _split_at(field: Field, gap: bytes) -> tuple[list[Any], Any, Any]:
    """Time stamps hardly repeat, but their days and their clock times do."""
    cells, letters = field.values, _letters(field.values)
    ends = np.strings.find(cells, gap)
    is_day = np.arange(cells.itemsize) < np.where(ends < 0, cells.itemsize, ends)[:, None]
    days, codes = encode_bytes((letters * is_day).view(cells.dtype).ravel())
    clocks, clock_codes = encode_bytes((letters * ~is_day).view(cells.dtype).ravel())
    since = [to_clock(clock.lstrip("\0")[1:]) if clock else 0 for clock in clocks]
    seconds = np.array(since, float)[clock_codes]
    labels = [split_clock(day)[0] for day in days]
    for row in np.flatnonzero(np.isnan(seconds)).tolist():
        label, seconds[row] = split_clock(field.cell(row))
        codes[row] = len(labels)
        labels.append(label)
    is_used = np.bincount(codes, minlength=len(labels)) > 0
    distinct, positions = encode(labels[at] for at in np.flatnonzero(is_used))
    return distinct.tolist(), positions[(np.cumsum(is_used) - 1)[codes]], seconds.astype(np.int64)


def _letters(cells: Any) -> Any:
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)
