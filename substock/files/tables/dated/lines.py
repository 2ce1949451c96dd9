"""What every layout of a dated table comes to: lines of a product, a time and a quantity."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from substock.files.tables.cells import is_dash, is_filled
from substock.files.tables.columns import Column
from substock.files.tables.fields import Field
from substock.files.tables.table import Table

MOST_PIECES = 1e12  # in one cell


@dataclass(frozen=True)
class Request:
    """The columns that a kind of dated table declares, and the products that are known."""

    product: Column
    date: Column
    quantity: Column
    extras: Sequence[Column]
    known: Collection[str]
    chosen: Sequence[str]  # the products that the user asked for
    keeps_zeros: bool


@dataclass(eq=False)
class Lines:
    """The lines of one table.

    Attributes
    ----------
    names, products
        The products, and each line's position among them.
    days
        Every distinct day that the table covers, with or without a line.
    grain
        The period that the labels name, if they are not plain dates.
    place
        Says where a line is in the file, and with a role, its cell.
    place_of_day
        Says where a day first appears.
    """

    table: Table
    names: list[str]
    products: Any
    times: Any
    quantities: Any
    days: Any
    grain: str | None
    place: Callable[..., str]
    place_of_day: Callable[[Any], str]
    extras: dict[str, Any] = field(default_factory=dict)


def distinct_days(times: Any) -> Any:
    """The days of some times, each once and in order."""
    days = among(times, ~np.isnat(times)).view("int64") // 86_400
    if not len(days):
        return days.astype("datetime64[D]")
    first = days.min()
    days -= first
    return (np.flatnonzero(np.bincount(days)) + first).astype("datetime64[D]")


def among(values: Any, rows: Any) -> Any:
    """The values in the rows of a mask, without a copy if that is all of them."""
    return values if rows.all() else values[rows]


def refuse_huge(table: Table, field: Field, pieces: Any, rows: Any) -> None:
    """Refuse a quantity that can only be something else, such as a bar code."""
    if (is_huge := ((pieces > MOST_PIECES) | (pieces < -MOST_PIECES)) & rows).any():
        row = int(is_huge.argmax())
        raise table.error(
            f"{pieces[row]:g} pieces is above the limit of {MOST_PIECES:g}. Correct the cell, or "
            f"name the right column with {table.choosing('quantity')}.",
            row,
            field,
        )


def marked_unknown(field: Field, pieces: Any) -> Any:
    """The mask of the cells that say NA, which a blank or a dash does not."""
    if not (is_gap := np.isnan(pieces)).any():
        return is_gap
    says_so = field.each(
        lambda cell: isinstance(cell, str) and is_filled(cell) and not is_dash(cell)
    )
    return is_gap & says_so


def report_unknown(table: Table, field: Field, row: int, count: int) -> None:
    """Say what became of the cells that are marked NA."""
    cells = f"{count:,} cell(s) marked {field.cell(row)!r:.20}"
    if table.source.missing:
        table.reading.notes.append(f"{cells} count as {table.source.missing}.")
        return
    table.reading.warn(
        f"{cells} count as 0. If their demand is unknown and not zero, give "
        f"{table.source.option('missing', 'mean')}.",
        table.place(row, field),
    )
