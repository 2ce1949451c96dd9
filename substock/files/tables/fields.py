"""One column of a table. Each distinct cell is kept, and looked at, only once."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from substock.files.tables import cells
from substock.files.tables.storing import encode, encode_bytes, plain_cells
from substock.files.words import Words

NOT_A_NUMBER = math.inf  # NaN is taken: it stands for a blank

_SAMPLE_BLOCKS, _BLOCK_ROWS = 8, 400  # runs of rows, so that neighbours can be compared
_CELLS_FOR_KIND = 60
_FEW_FAULTS = 0.4  # texts for each number, in a column of numbers
_MANY_CELLS = 1_000  # from here on, converting all at once pays
_ERROR = re.compile(r"#[^\W\d_][\w/.]*[!?]|#N/A|#NV|Err:\d+")  # of a formula
_CACHED = ("labels", "is_blank", "sample", "kind", "readings", "amounts", "_common_cells")


class Field:
    """A column's header and cells.

    Attributes
    ----------
    header, name
        As written, and without a prefix that all headers share.
    tiers
        The cells of the header: two if it has two rows.
    values, codes
        Row r holds `values[codes[r]]`. A long column of cells that hardly repeat has no codes,
        and its values are times or UTF-8 bytes.
    """

    def __init__(self, header: str, values: Any, codes: Any = None) -> None:
        self.header = self.name = header
        self.tiers: tuple[Any, ...] = (header,)
        self.position = 0
        self.values, self.codes = values, codes
        self.merged_lines: set[int] = set()  # those that only repeat a merged cell

    def __len__(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    def says(self, words: Words) -> bool:
        """Whether the header has one of the words."""
        return words.within(self.name)

    def cell(self, row: int) -> Any:
        """The cell of one row."""
        at = row if self.codes is None else self.codes[row]
        return plain_cells(self.values[at : at + 1])[0]

    def take(self, rows: Any) -> None:
        """Become these rows, given as positions or as a mask."""
        if self.codes is None:
            self.values = self.values[rows]
        else:
            codes = self.codes[rows]
            is_used = np.bincount(codes, minlength=len(self.values)) > 0
            self.values = self.values[is_used]
            self.codes = (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
        for name in _CACHED:
            vars(self).pop(name, None)

    def fill_down(self, rows: Any) -> None:
        """Give each row of the mask the cell of the last row above that is outside it."""
        self.take(np.maximum.accumulate(np.where(rows, 0, np.arange(len(self)))))

    def distinct(self) -> list[Any]:
        """The distinct cells, to which `codes` then point."""
        if self.codes is None:
            is_bytes = self.values.dtype.kind == "S"
            self.values, self.codes = (
                encode_bytes(self.values) if is_bytes else encode(self.values.tolist())
            )
            vars(self).pop("readings", None)
        return self.values.tolist()

    def each(self, convert: Callable[[Any], Any], kind: Any = bool) -> Any:
        """An array of what a function makes of each row's cell."""
        return np.array([convert(cell) for cell in self.distinct()], kind)[self.codes]

    @cached_property
    def labels(self) -> tuple[list[str], Any]:
        """The distinct texts, and each row's position among them."""
        texts, positions = encode(map(cells.to_text, self.distinct()))
        return texts.tolist(), self.codes if len(texts) == len(positions) else positions[self.codes]

    def texts(self) -> list[str]:
        """Each row's text, with "" for a blank."""
        texts, codes = self.labels
        return np.array(texts, object)[codes].tolist()

    def has_label(self, test: Callable[[str], Any]) -> Any:
        """The mask of the rows whose text passes a test."""
        texts, codes = self.labels
        return np.array([bool(test(text)) for text in texts], bool)[codes]

    @cached_property
    def is_blank(self) -> Any:
        """The mask of the blank rows."""
        if self.codes is None:
            return np.isnat(self.values) if self.values.dtype.kind == "M" else self.values == b""
        is_blank = np.array([not cells.is_filled(cell) for cell in self.values.tolist()], bool)
        return is_blank[self.codes] if is_blank.any() else np.zeros(len(self), bool)

    @cached_property
    def sample(self) -> "Field":
        """The same column in the rows of `sample_rows`."""
        sample = Field(self.header, self.values, self.codes)
        sample.take(sample_rows(len(self)))
        return sample

    @cached_property
    def kind(self) -> str:
        """What most filled cells are: "number", "date", "clock" or "text"; or else "blank"."""
        kinds: Counter[str] = Counter()
        for cell, times in self._common_cells:
            kinds[_kind_of(cell)] += times
        del kinds["blank"]
        # Among codes, some may be all digits.
        digits = (str(cell) for cell in self.examples if _kind_of(cell) == "number")
        if kinds["text"] > _FEW_FAULTS * kinds["number"] and all(len(d) > 2 for d in digits):
            kinds["text"] += kinds.pop("number", 0)
        kinds = +kinds
        return kinds.most_common(1)[0][0] if kinds else "blank"

    @property
    def examples(self) -> list[Any]:
        """The commonest filled cells."""
        return [cell for cell, _ in self._common_cells if _kind_of(cell) != "blank"]

    @cached_property
    def _common_cells(self) -> list[tuple[Any, int]]:
        if self.codes is None:
            filled = self.values[np.flatnonzero(~self.is_blank)[:_CELLS_FOR_KIND]]
            return [(cell, 1) for cell in plain_cells(filled)]
        counts = np.bincount(self.codes, minlength=len(self.values))
        common = np.argsort(-counts, kind="stable")[:_CELLS_FOR_KIND]
        return list(zip(self.values[common].tolist(), counts[common].tolist(), strict=True))

    @cached_property
    def readings(self) -> tuple[Any, Any]:
        """Each of `values` as a number with a decimal point, and with a decimal comma."""
        values = plain_cells(self.values)
        if len(values) > _MANY_CELLS and (plain := _plain_numbers(values)):
            return plain
        both = ([cells.to_number(cell, mark, percent=True) for cell in values] for mark in ".,")
        point, comma = ([NOT_A_NUMBER if n is None else n for n in one] for one in both)
        return np.array(point, float), np.array(comma, float)

    def by_row(self, per_value: Any) -> Any:
        """An array with an entry for each of `values`, spread over the rows."""
        return per_value if self.codes is None else per_value.take(self.codes)

    @cached_property
    def amounts(self) -> Any:
        """The likeliest number in each row, or NaN. It is good for votes, and not for results."""
        point, comma = self.readings
        numbers = comma if np.isinf(comma).sum() < np.isinf(point).sum() else point
        return self.by_row(np.where(np.isinf(numbers), np.nan, numbers))


def sample_rows(rows: int) -> Any:
    """The positions of the rows that vote: all, or some runs from the first to the last."""
    if rows <= _SAMPLE_BLOCKS * _BLOCK_ROWS:
        return np.arange(rows)
    starts = np.linspace(0, rows - _BLOCK_ROWS, _SAMPLE_BLOCKS).astype(int)
    return (starts[:, None] + np.arange(_BLOCK_ROWS)).ravel()


@lru_cache(maxsize=20_000)
def _kind_of(cell: Any) -> str:
    if cells.is_number(cell) or (isinstance(cell, str) and _ERROR.fullmatch(cell)):
        return "number"
    if cells.to_number(cell, ".") is not None:
        return "blank"
    if cells.to_clock(cell) is not None:
        return "clock"
    day = cells.split_clock(cell)[0]
    return "date" if any(cells.to_day(day, order) for order in ("dmy", "mdy", "ymd")) else "text"


def _plain_numbers(values: Sequence[Any]) -> tuple[Any, Any] | None:
    """Both readings of cells that are bare digits, and that prove their decimal mark if any."""
    try:
        if not isinstance(values[0], str):
            numbers = np.array(values, float) if set(map(type, values)) <= {int, float} else None
            return None if numbers is None else (numbers, numbers)
        text = "\n".join(values) + "\n"
        mark = "," if "," in text else "."
        is_clear = mark not in text or re.search(rf"[{mark}](\d\d?\n|\d{{4}})", text)
        if not is_clear or not re.fullmatch(rf"[-0-9{mark}\n]*+", text):
            return None
        plain = values if mark == "." else [value.replace(",", ".") for value in values]
        numbers = np.array([value or "nan" for value in plain], float)
    except (TypeError, ValueError, OverflowError):
        return None
    other = np.full(len(numbers), NOT_A_NUMBER) if mark in text else numbers
    return (numbers, other) if mark == "." else (other, numbers)
