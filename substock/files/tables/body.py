"""Telling a table's rows of data from blank rows, comments, totals and footnotes."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from formulations.errors import DataWarning, InputError
from substock.files.tables.cells import to_number, to_text
from substock.files.tables.headers import Row, filled
from substock.files.tables.layout import Layout

_TOTAL = re.compile(r"(?i)\s*((grand )?totals?|sum|summe|gesamt):?\s*")
_COMMENT = re.compile(r"#( |$)|```")


def data_rows(table: Layout, header: Row, below: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows of data, at full width. A likely footer is held until data follows it."""
    previous, header_cells = header
    width = len(table.headers)
    held: list[Row] = []
    for line, cells in below:
        is_plain = len(cells) == width and cells[-1] != "" and line == previous + 1
        if not is_plain or _is_doubtful(cells[0], header_cells[0]):
            values = filled(cells)
            if not values or cells == header_cells:
                continue
            label = to_text(values[0])
            if _COMMENT.match(label) and (len(values) == 1 or len(cells) < width):
                continue
            cells = _fitted(table, line, cells, len(header_cells))
            is_note = (bool(held) or line > previous + 1) and len(values) == 1 < width
            if is_note or (_TOTAL.fullmatch(label) and _may_be_total(table, cells)):
                held.append((line, cells))
                continue
        if held:
            yield from held
            held.clear()
        previous = line
        yield line, cells
    if held:
        line, cells = held[0]
        warnings.warn(
            f"{table.place_of(line)}: the table ends above {(filled(cells) or [''])[0]!r:.60}, "
            "which was taken for a total or a note and left out.",
            DataWarning,
            stacklevel=3,
        )


def _is_doubtful(lead: Any, first_header: Any) -> bool:
    return type(lead) is str and (
        lead == first_header or not lead.strip() or _TOTAL.fullmatch(lead) is not None
    )


def _may_be_total(table: Layout, cells: Sequence[Any]) -> bool:
    """Whether a row called "Total" is one. A short table can show that it is a product."""
    if cells not in table.sample:
        return True
    above = table.sample[: table.sample.index(list(cells))]
    has_numbers = False
    for position, cell in enumerate(cells):
        if not filled([cell]) and all(filled([row[position]]) for row in above):
            return bool(above)
        for mark in ".,":
            total, *parts = (to_number(row[position], mark) for row in [cells, *above])
            if total and not math.isnan(total):
                has_numbers = True
                summed = sum(part for part in parts if part and not math.isnan(part))
                if math.isclose(total, summed, rel_tol=1e-3):
                    return True
    return not has_numbers


def _fitted(table: Layout, line: int, cells: Sequence[Any], header_length: int) -> list[Any]:
    width = len(table.headers)
    # In a workbook a cell cannot have slipped, so one beside the table is only a remark.
    if table.sheet is None and len(cells) > width:
        extra = filled(cells[width:])
        # A stray delimiter also hides in a last column that is mostly blank.
        if not extra and len(cells) > header_length and table.ends_blank:
            extra = filled(cells[width - 1 :])
        if extra:
            raise InputError(
                f"{table.place_of(line)}: the row has more cells than the {width} of the header, "
                f"with {extra[0]!r:.60} left over. Put quotes around a name or number that holds "
                f"{table.delimiter!r}, or give the extra column a name."
            )
    return [*cells[:width], *[""] * (width - len(cells))]
