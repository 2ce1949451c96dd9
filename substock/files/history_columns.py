"""Finding the columns of an order history, where a guess is safe."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from formulations import checks
from formulations.errors import DataWarning, InputError
from substock.files import vocabulary
from substock.files.tables import Table
from substock.files.tables.cells import to_date, to_number, to_text
from substock.files.tables.headers import filled, header_key
from substock.files.toml import located

_DATE_WORDS = re.compile(r"date|datum|^(day|week|month|period|time)")
_QUANTITY_WORDS = re.compile(r"quantity|qty|menge")
_NOT_A_QUANTITY = re.compile(r"price|cost|(id|no|nr|number|code)$|^(order|invoice|customer|line)$")
# What people put beside the products of a wide table.
_NOT_A_PRODUCT = re.compile(
    r"(grand)?totals?|summe|sum|gesamt|(calendar)?week(day|no|number)?|day|month|quarter|year"
    r"|period|index|unnamed\d+|column\d+"
)


class Columns(NamedTuple):
    """The headers to read. A wide table has no `product`, and one of `quantities` for each."""

    date: str
    product: str | None
    quantities: tuple[str, ...]


def find_columns(
    table: Table,
    *,
    product: str | None,
    date: str | None,
    quantity: str | None,
    only: Sequence[str] | None,
) -> Columns:
    """Return the columns that the user named, and a safe guess for the others."""
    date = _named(table, date, "--date") or _date(table)
    others = [header for header in table.headers if header and header != date]
    quantity = _named(table, quantity, "--quantity")
    product = _named(table, product, "--product") or _one(
        table,
        "--product",
        _called(others, vocabulary.PRODUCT_CODE),
        _called(others, vocabulary.PRODUCT),
    )
    others = [header for header in others if header != product]
    if product is None and quantity is None and not _called(others, vocabulary.QUANTITY):
        return Columns(date, None, _wide(table, date, others, only))
    quantity = quantity or _one(
        table,
        "--quantity",
        _called(others, vocabulary.ORDERED),
        _called(others, vocabulary.QUANTITY),
        [header for header in others if _QUANTITY_WORDS.search(header_key(header))],
    )
    if product is None and others != [quantity]:
        raise _not_found(table, "product", "--product")
    if len({date, product, quantity} - {None}) < 1 + bool(product) + bool(quantity):
        raise InputError(
            f"{table.place}: one column is named for two purposes. Give --product, --date and "
            "--quantity a column each."
        )
    if quantity is None:
        _warn_of_single_pieces(table, others)
    return Columns(date, product, (quantity,) if quantity else ())


def has_dates(table: Table) -> bool:
    """Whether some column could hold the dates."""
    return any(_date_columns(table))


def _cells(table: Table, header: str) -> list[Any]:
    position = table.headers.index(header)
    return filled(row[position] for row in table.sample)


def _is_number(cell: Any) -> bool:
    return any((n := to_number(cell, mark)) is not None and not math.isnan(n) for mark in ".,")


def _holds_numbers(table: Table, header: str) -> bool:
    return any(map(_is_number, _cells(table, header)))


def _called(headers: Sequence[str], names: Sequence[str]) -> list[str]:
    keys = set(map(header_key, names))
    return [header for header in headers if header_key(header) in keys]


def _named(table: Table, name: str | None, option: str) -> str | None:
    if name is None or name in table.headers:
        return name
    with located(table.place, option):
        checks.name(name, "the column")
        return table.find(name) or checks.one_of(name, filter(None, table.headers), "column")


def _one(table: Table, option: str, *ranks: Sequence[str]) -> str | None:
    """The only header of the first rank that has any."""
    found = next(filter(None, ranks), [None])
    if len(set(found)) > 1:
        raise InputError(
            f"{table.place}: the columns {' and '.join(map(repr, found[:5]))} could each be the "
            f"{option[2:]}. Name the right one with {option}."
        )
    return found[0]


def _not_found(table: Table, what: str, option: str) -> InputError:
    listed = ", ".join(repr(header[:40]) for header in table.headers[:25] if header)
    return InputError(
        f"{table.place}: no column is clearly the {what}. Name it with {option}. The header has: "
        f"{listed}{', ...' if len(table.headers) > 25 else '.'}"
    )


def _date_columns(table: Table) -> tuple[list[str], ...]:
    """The columns that could hold the order dates, in ranks from the likeliest."""
    headers = [header for header in table.headers if header]
    dated = []
    for header in headers:
        cells = _cells(table, header)[:20]
        dates = [c for c in cells if to_date(c, day_first=True) or to_date(c, day_first=False)]
        # Under any other name, 45,000 is more likely an article or a quantity than a day count.
        is_named = _DATE_WORDS.search(header_key(header))
        if len(dates) > len(cells) / 2 and (is_named or not all(map(_is_number, dates))):
            dated.append(header)
    plain = _called(headers, ["date"])
    return _called(dated, vocabulary.ORDER_DATE), plain, dated, _called(headers, vocabulary.DATE)


def _date(table: Table) -> str:
    if date := _one(table, "--date", *_date_columns(table)):
        return date
    if sum(bool(to_date(h, day_first=True)) and not _is_number(h) for h in table.headers) > 2:
        raise InputError(
            f"{table.place}: the dates run along the header. Transpose the table, so that it has "
            "a row for each date and a column for each product."
        )
    raise _not_found(table, "date", "--date")


def _wide(
    table: Table, date: str, others: list[str], only: Sequence[str] | None
) -> tuple[str, ...]:
    if only is not None and all(name in others for name in only):
        return tuple(only)
    texts = [h for h in others if _cells(table, h) and not _holds_numbers(table, h)]
    extras = [h for h in others if h in texts or _NOT_A_PRODUCT.fullmatch(header_key(h))]
    products = tuple(header for header in others if header not in extras)
    days = [to_text(cell) for cell in _cells(table, date)]
    # Order lines under unknown headers have repeated dates, or names beside a single count.
    has_names = any(
        not _NOT_A_PRODUCT.fullmatch(header_key(h)) and len(_cells(table, h)) == len(days)
        for h in texts
    )
    counts = [header for header in products if not _NOT_A_QUANTITY.search(header_key(header))]
    if not products or len(set(days)) < 0.9 * len(days) or (has_names and len(counts) < 2):
        raise _not_found(
            table, "product", "--product; or, with a column for each, list them with --only"
        )
    if only is not None:
        with located(table.place, "--only"):
            return tuple(checks.one_of(name, products, "product") for name in only)
    if extras:
        warnings.warn(
            f"{table.place}: not taken for products: {', '.join(map(repr, extras[:10]))}. If one "
            "is a product, list the products with --only.",
            DataWarning,
            stacklevel=2,
        )
    return products


def _warn_of_single_pieces(table: Table, others: Sequence[str]) -> None:
    doubtful = [
        header
        for header in others
        if _holds_numbers(table, header) and not _NOT_A_QUANTITY.search(header_key(header))
    ]
    if doubtful:
        warnings.warn(
            f"{table.place}: no column is clearly the quantity, so each line counts as one piece. "
            f"If it is {' or '.join(map(repr, doubtful[:5]))}, name it with --quantity.",
            DataWarning,
            stacklevel=2,
        )
