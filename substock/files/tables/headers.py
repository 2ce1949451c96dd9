"""Finding a table's header among its first rows. It may have one row, two, or none."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from substock.files import vocabulary
from substock.files.tables.cells import is_dash, is_number, to_date, to_text
from substock.files.tables.grid import Row, filled
from substock.files.words import header_key

# The columns that a caller looks for, each with the names it may go by.
Expected = Sequence[Sequence[str]]

SAMPLE_ROWS = 200
_HEADER_ROWS = 50
_ROWS_BELOW = 20  # enough to tell what a column holds
_YEAR = re.compile(r"(?:19|20)\d\d")


class Header(NamedTuple):
    """The cells that head each column, and the positions of its first and last row."""

    tiers: list[tuple[Any, ...]]
    first: int
    last: int


def count_matches(cells: Iterable[Any], expected: Expected) -> int:
    """Return how many of the expected columns are named among `cells`."""
    keys = {header_key(cell) for cell in cells if isinstance(cell, str) and not cell.isdecimal()}
    return sum(any(header_key(name) in keys for name in names) for names in expected)


def find_header_row(rows: Sequence[Row], expected: Expected) -> tuple[int, int]:
    """Return the position of the header among rows that are not blank, and its matches."""
    widths = [len(filled(cells)) for _, cells in rows]
    lower = sorted(widths[len(widths) // 2 :])
    usual = lower[len(lower) // 2]
    best, best_score = 0, (-1, 0)
    for position, (_, cells) in enumerate(rows[:_HEADER_ROWS]):
        # A title, or a line such as "Date: 3 May", is narrower than the table below it.
        matches = count_matches(cells, expected)
        if widths[position] > usual / 2 or matches > 1:
            # A product called "Item" does not make a header of its row.
            below = rows[position + 1][1] if position + 1 < len(rows) else ()
            has_rival = best_score[0] > 0 or (
                best_score[0] == 0 and not any(map(_is_date, below[:50]))
            )
            is_under_header = has_rival and _is_data(cells, rows[position - 1][1])
            if is_under_header or (best_score[0] == 0 and _is_like(cells, below)):
                continue
            # The column of row labels often has no name.
            width = widths[position] + (len(cells) > 1 and not filled(cells[:1]))
            score = (matches, width if matches else min(width, max(usual, 2)))
            if score > best_score:
                best, best_score = position, score
    return best, max(best_score[0], 0)


def header_at(rows: Sequence[Row], position: int, *, is_given: bool) -> Header:
    """The header around the row at `position`."""
    line, cells = rows[position]
    below = [row[1] for row in rows[position + 1 : position + _ROWS_BELOW]]
    if not is_given and below and _is_like(cells, below[0]):
        return Header([("",)] * len(cells), position, position - 1)
    if len(below) > 1 and _is_second_row(cells, below[0], below[1:]):
        return Header(_stacked(cells, below[0]), position, position + 1)
    is_under = position > 0 and rows[position - 1][0] == line - 1 and not is_given
    if is_under and _is_first_row(rows[position - 1][1], cells):
        return Header(_stacked(rows[position - 1][1], cells), position - 1, position)
    return Header([(cell,) for cell in cells], position, position)


def _is_date(cell: Any) -> bool:
    return not is_number(cell) and any(to_date(cell, day_first=one) for one in (True, False))


def _is_data(cells: Sequence[Any], above: Sequence[Any]) -> bool:
    """Whether a row has numbers, and the one above is as full as it is."""
    return any(map(is_number, cells)) and len(filled(above)) >= len(filled(cells))


def _is_like(cells: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether a supposed header has a date above a date, so that it is a row of data."""
    return any(_is_date(b) and _is_date(a) for a, b in zip(cells[:50], below, strict=False))


def _is_second_row(top: Sequence[Any], row: Sequence[Any], below: Sequence[Sequence[Any]]) -> bool:
    """Whether a row continues the header, with names or with units."""
    numeric = [
        at
        for at in range(1, min(len(row), 50))
        if filled(row[at : at + 1]) and any(is_number(c[at]) for c in below if at < len(c))
    ]
    if not numeric:
        return False
    lead, first = to_text(row[0]), to_text(top[0])
    has_no_label = not lead or lead == first or is_dash(lead) or lead[0] in "(["
    has_no_label = has_no_label or vocabulary.UNIT.match(lead)
    if not any(is_number(row[at]) for at in numeric):
        return not any(to_text(row[at]).startswith(("#", "=")) for at in numeric) and (
            has_no_label or (not first and not _is_date(lead))
        )
    # Weeks or article numbers, under a heading that spans them.
    return has_no_label and sum(not filled(top[at : at + 1]) for at in numeric) >= len(numeric) / 2


def _is_first_row(above: Sequence[Any], cells: Sequence[Any]) -> bool:
    """Whether the row above a header groups its columns, and is no title."""
    groups = [to_text(cell) for cell in filled(above[1:])]
    names = [to_text(cell) for cell in filled(cells)]
    if not groups or len(above) > len(cells) + 1:
        return False
    is_years = bool(_YEAR.fullmatch(groups[0])) and not to_text(above[0]).endswith(":")
    has_corner = bool(filled(above[:1])) and not filled(cells[:1])
    return len(set(names)) < len(names) or (is_years and not filled(above[:1])) or has_corner


def _stacked(top: Sequence[Any], bottom: Sequence[Any]) -> list[tuple[Any, ...]]:
    """The two cells above each column. A heading spans the blank cells to its right."""
    tiers: list[tuple[Any, ...]] = []
    heading: Any = ""
    for at in range(max(len(top), len(bottom))):
        upper, lower = (next(iter(filled(row[at : at + 1])), "") for row in (top, bottom))
        lower = "" if is_dash(lower) or lower == upper else lower
        if upper == "" and lower != "":
            upper = heading
        heading = upper if lower != "" and at > 0 else ""
        tiers.append(tuple(filled([upper, lower])) or ("",))
    return tiers
