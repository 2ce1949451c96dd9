"""Cells that are written once for several rows: an order's date, or a group's product."""

from typing import Any

import numpy as np

from substock.files.reading import counted
from substock.files.tables.fields import Field
from substock.files.tables.table import Table

_LEAST_SHARE = 0.1  # of blank cells; fewer are slips


def fill_sections(table: Table, is_dated: Any) -> Any:
    """Copy the heading of a group of rows, which stands on a row of its own, into them.

    Returns the mask of the headings.
    """
    lead = table.fields[0]
    is_heading = ~lead.is_blank & np.logical_and.reduce([f.is_blank for f in table.fields[1:]])
    if lead in table.used or not is_heading[0] or not lead.is_blank[is_dated].all():
        return np.zeros(len(table), bool)
    lead.fill_down(lead.is_blank)
    table.reading.notes.append(f"The headings in {lead.header!r} hold for the rows below them.")
    return is_heading


def is_written_once(table: Table, field: Field, is_gap: Any, rows: Any) -> bool:
    """Whether the gaps among some rows of a column are its way of saying "as above"."""
    if not is_gap.any() or is_gap[rows][0]:
        return False
    for other in table.unused:
        if other is not field and (other.is_blank[rows] == is_gap[rows]).all():
            return True
    written = field.labels[1][rows & ~is_gap]
    is_often = is_gap.sum() > max(1, _LEAST_SHARE * rows.sum())
    return bool(is_often and (written[1:] != written[:-1]).all())


def filled_times(table: Table, date: Field, times: Any, is_gap: Any) -> Any:
    """The times, with each gap taking the last time above it."""
    note_filling(table, date, is_gap)
    above = np.maximum.accumulate(np.where(np.isnat(times), 0, np.arange(len(times))))
    return np.where(is_gap, times[above], times)


def note_filling(table: Table, field: Field, is_gap: Any) -> None:
    """Put the filling of a column's gaps in the account."""
    table.reading.notes.append(
        f"{counted(int(is_gap.sum()), 'blank cell')} in {field.header!r} repeat the one above."
    )


def fill_order_columns(table: Table, times: Any, is_continued: Any) -> None:
    """Fill the columns that only an order's first line has, such as its status."""
    lead = table.fields[0]
    if not is_continued.any() and lead not in table.used and lead.kind != "blank":
        cells = lead.values if lead.codes is None else lead.codes
        is_continued = np.append(False, (cells[1:] == cells[:-1]) & (times[1:] == times[:-1]))
    if is_continued.any():
        for field in table.unused:
            if field.kind != "number" and field.is_blank[is_continued].all():
                field.fill_down(is_continued)
