"""A table as understood: its declared columns by role."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from substock.files.reading import Reading


@dataclass(frozen=True, eq=False)
class Records:
    """What `read_table` returns.

    `records[key]` is a list of str for text and products, with "" for a blank; a NumPy array of
    floats for numbers of any kind, with NaN; and one of datetime64[s] for dates, with NaT.
    `key in records` says whether the table has an optional column.

    Attributes
    ----------
    reading
        The account. `reading.place` begins a message about the whole table. Add to its `left_out`,
        or call its `warn`, for whatever you leave out yourself.
    place
        A function of a row's position, and optionally a key, that says where it is in the file.
    period
        For a dated table, what one date stands for. For another, the time unit of its rates, if
        it names one.
    """

    columns: Mapping[str, Any]
    reading: Reading
    place: Callable[..., str]
    period: str | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def __getitem__(self, key: str) -> Any:
        return self.columns[key]

    def rows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield each row's place, and its filled cells by key as plain Python values."""
        lists = {k: v if isinstance(v, list) else v.tolist() for k, v in self.columns.items()}
        for row in range(len(self)):
            cells = {key: values[row] for key, values in lists.items()}
            yield self.place(row), {key: cell for key, cell in cells.items() if _is_filled(cell)}


def _is_filled(cell: Any) -> bool:
    return cell not in ("", None) and not (isinstance(cell, float) and math.isnan(cell))
