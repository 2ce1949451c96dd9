"""Finding a table's header, and comparing column names as a person would."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

# The columns that a caller looks for, each with the names it may go by.
Expected = Sequence[Sequence[str]]
# A line or row number, and the cells.
Row = tuple[int, Sequence[Any]]

SAMPLE_ROWS = 200
_HEADER_ROWS = 50


def header_key(header: str, *, with_unit: bool = False) -> str:
    """Return a name without its case, spaces, punctuation and any unit in brackets."""
    text = unicodedata.normalize("NFKC", header[:200]).casefold()
    if not with_unit:
        text = re.sub(r"(?s)(?<=.)[(\[].*[)\]]", "", text)
    return re.sub(r"[\W_]", "", text)


def count_matches(cells: Iterable[Any], expected: Expected) -> int:
    """Return how many of the expected columns are named among `cells`."""
    keys = {header_key(cell) for cell in cells if isinstance(cell, str)}
    return sum(any(header_key(name) in keys for name in names) for names in expected)


def filled(cells: Iterable[Any]) -> list[Any]:
    """Return the cells that are not blank."""
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def find_header(rows: Sequence[Row], expected: Expected) -> tuple[int, int]:
    """Return the position of the header among rows that are not blank, and its matches."""
    widths = [len(filled(cells)) for _, cells in rows]
    lower = sorted(widths[len(widths) // 2 :])
    usual = lower[len(lower) // 2]
    best, best_score = 0, (-1, 0)
    for position, (_, cells) in enumerate(rows[:_HEADER_ROWS]):
        # A title, or a line such as "Date: 3 May", is narrower than the table below it.
        matches = count_matches(cells, expected)
        if widths[position] > usual / 2 or matches > 1:
            # The column of row labels often has no name.
            width = widths[position] + (len(cells) > 1 and not filled(cells[:1]))
            score = (matches, width if matches else min(width, max(usual, 2)))
            if score > best_score:
                best, best_score = position, score
    return best, max(best_score[0], 0)
