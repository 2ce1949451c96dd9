"""What every layout of a dated table comes to: lines of a product, a time and a quantity."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from substock.files.tables.cells import is_dash, is_filled, to_text
from substock.files.tables.columns import Column
from substock.files.tables.dates import not_a_date
from substock.files.tables.fields import Field
from substock.files.tables.filters import filtering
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


def place_of_day(table: Table, date: Field, times: Any, day: Any) -> str:
    """Where a day first appears in a column of dates."""
    return table.place(int((times.astype("datetime64[D]") == day).argmax()), date)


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


def refuse_gaps(table: Table, date: Field, times: Any, rows: Any) -> None:
    """Refuse a row of the mask that has no time."""
    if not rows.any():
        raise table.error("no row has a date, a product and a quantity. Add the orders.")
    if (faults := np.isnat(times) & rows & ~date.is_blank).any():
        row = int(faults.argmax())
        option = filtering(table, date, to_text(date.cell(row))[:60], keep=False)
        mend = f"; to leave such rows out, give {option}"
        raise not_a_date(table, date, row, times, mend)
    refuse_blanks(table, date, np.isnat(times) & rows)


def refuse_blanks(table: Table, field: Field, is_blank: Any) -> None:
    """Refuse the rows of a mask, which lack a date or a product."""
    if is_blank.any():
        above = table.source.option("fill-down", table.name_of(field))
        raise table.error(
            f"the cell is blank, in {is_blank.sum():,} row(s) in all. Fill it in, leave such rows "
            f"out with {filtering(table, field, '', keep=False)}, or repeat the cell above with "
            f"{above}.",
            int(is_blank.argmax()),
            field,
        )


def product_names(table: Table, labels: list[str], codes: Any, rows: Any) -> tuple[list[str], Any]:
    """The products of the rows of a mask in the order of their names, and each row's position."""
    present = sorted(
        np.flatnonzero(np.bincount(among(codes, rows))).tolist(), key=labels.__getitem__
    )
    positions = np.zeros(len(labels), np.int32)
    positions[present] = np.arange(len(present))
    spellings: dict[str, str] = {}
    for at in present:
        spelling = (
            unicodedata.normalize("NFKC", labels[at]).casefold().removesuffix(".0").rstrip(".,;")
        )
        if (other := spellings.setdefault(spelling, labels[at])) != labels[at]:
            table.reading.warn(
                f"{labels[at]!r} and {other!r} count as two products. If they are one, spell them "
                "alike.",
                table.place(int((codes == at).argmax())),
            )
            break
    names = [labels[at] for at in present]
    # A program that took the article numbers for quantities has written 20725 as 20725.0.
    if all(re.fullmatch(r"\d{3,}\.0", name) for name in names):
        names = [name[:-2] for name in names]
    return names, positions.take(among(codes, rows))
