"""Reading an order history: order lines, or one column for each product."""

import datetime
import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import DataWarning, InputError
from substock.files import vocabulary
from substock.files.history import History
from substock.files.history_columns import Columns, find_columns, has_dates
from substock.files.tables import Rows, TableLike, as_source
from substock.files.tables.reader import open_source
from substock.files.toml import located

MOST_YEARS = 50
MOST_PIECES = 1e12  # in one line


def read_history(
    path: TableLike,
    *,
    product: str | None = None,
    date: str | None = None,
    quantity: str | None = None,
    only: Sequence[str] | str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> History:
    """Read order lines, or a table with a row for each date and a column for each product.

    Parameters
    ----------
    path
        A CSV, TSV or XLSX file.
    product, date, quantity
        The columns, where a guess is not safe. Without a quantity column a line is one piece.
    only
        The products to keep, as a list or as "A,B". The days covered stay those of the file.
    sheet, encoding, decimal
        Settle an ambiguous file, as in `read_plant`.
    day_first
        Whether 01/02/2024 is in February, if no other date shows it.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has a line without a date or a product.
    """
    only = product_list(only)
    source = as_source(path, sheet=sheet, encoding=encoding, decimal=decimal, day_first=day_first)
    product, date = product or source.columns.get("product"), date or source.columns.get("date")
    quantity, day_first = quantity or source.columns.get("quantity"), source.day_first
    expected = [
        (given,) if isinstance(given, str) else names
        for given, names in (
            (date, vocabulary.DATE),
            (product, vocabulary.PRODUCT),
            (quantity, vocabulary.QUANTITY),
        )
    ]
    table = open_source(source, expected, "history", suits=has_dates)
    columns = find_columns(table, product=product, date=date, quantity=quantity, only=only)
    used = [header for header in (columns.date, columns.product, *columns.quantities) if header]
    rows = table.read(used)
    times = rows.dates(columns.date, day_first=day_first)
    _refuse_blanks(rows, columns.date, np.isnat(times))
    start, end, spacing = _calendar(rows, columns.date, times)
    names, lines, products, pieces = (_long if columns.product else _wide)(rows, columns)
    table.warn_unused(used)
    kept = np.flatnonzero(pieces)
    kept = kept[np.argsort(times[lines[kept]].view("int64"), kind="stable")]
    history = History(
        table.place, names, times[lines[kept]], products[kept], pieces[kept], start, end, spacing
    )
    return history if only is None else keep_only(history, only)


def product_list(only: Sequence[str] | str | None) -> list[str] | None:
    """The names in `--only`."""
    if only is None:
        return None
    given = only.split(",") if isinstance(only, str) else map(str, only)
    names = list(dict.fromkeys(filter(None, map(str.strip, given))))
    if not names:
        raise InputError("--only names no product. Write --only A,B, or leave it out.")
    return names


def keep_only(history: History, names: Sequence[str]) -> History:
    """The history of the named products, all of which it must have."""
    with located(history.place, "--only"):
        return history.select([checks.one_of(name, history.names, "product") for name in names])


def _long(rows: Rows, columns: Columns) -> tuple[tuple[str, ...], Any, Any, Any]:
    """The names, and each order's row, product and pieces."""
    assert columns.product
    texts = rows.texts(columns.product)
    position = {name: index for index, name in enumerate(sorted(set(texts)))}
    products = np.fromiter(map(position.__getitem__, texts), np.int32, len(texts))
    _refuse_blanks(rows, columns.product, products == position.get("", -1))
    spellings: dict[str, str] = {}
    for name in position:
        if (other := spellings.setdefault(_spelling(name), name)) != name:
            _warn(
                f"{rows.place(texts.index(name))}: {name!r} and {other!r} count as two products. "
                "If they are one, spell them alike."
            )
            break
    pieces = _pieces(rows, columns.quantities[0]) if columns.quantities else np.ones(len(rows))
    if len(blank := np.flatnonzero(np.isnan(pieces))):
        _warn(
            f"{rows.place(blank[0], columns.quantities[0])}: the quantity is blank. "
            f"{len(blank):,} such line(s) were left out."
        )
    # A program that took the article numbers for quantities has written 20725 as 20725.0.
    are_floats = all(re.fullmatch(r"\d{3,}\.0", name) for name in position)
    names = tuple(name[:-2] if are_floats else name for name in position)
    return names, np.arange(len(rows)), products, np.nan_to_num(pieces)


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".0")


def _wide(rows: Rows, columns: Columns) -> tuple[tuple[str, ...], Any, Any, Any]:
    cells = np.nan_to_num([_pieces(rows, header) for header in columns.quantities])
    products, lines = np.nonzero(cells)
    return columns.quantities, lines, products.astype(np.int32), cells[products, lines]


def _pieces(rows: Rows, header: str) -> Any:
    pieces = np.frombuffer(rows.numbers(header))
    if len(huge := np.flatnonzero(np.abs(pieces) > MOST_PIECES)):
        raise InputError(
            f"{rows.place(huge[0], header)}: {pieces[huge[0]]:g} pieces is above the limit of "
            f"{MOST_PIECES:g}. Correct the cell, or name the right column with --quantity."
        )
    return pieces


def _refuse_blanks(rows: Rows, header: str, blank: Any) -> None:
    if blank.any():
        mend = "Fill it in on every row, or remove those rows"
        if not blank[1:].any():
            mend = "Fill it in. If this row holds units, remove it"
        raise InputError(
            f"{rows.place(int(blank.argmax()), header)}: the cell is blank, in {blank.sum():,} "
            f"row(s) in all. {mend}."
        )


def _calendar(rows: Rows, header: str, times: Any) -> tuple[datetime.date, datetime.date, str]:
    """The first day covered, the day after the last, and the spacing of the dates."""
    dates = times.astype("datetime64[D]")
    days = np.unique(dates.view("int64")).view(dates.dtype)
    gaps = np.diff(days).astype(int)
    is_too_long = gaps.sum() > MOST_YEARS * 365.25 or days[-1] >= np.datetime64("9999")
    if is_too_long and not len(gaps):
        raise InputError(f"{rows.place(0, header)}: {days[0]} is no order date. Correct it.")
    if is_too_long or (len(gaps) > 3 and gaps.max() > max(62, gaps.sum() / 4)):
        at = int(gaps.argmax())
        stray = days[at] if at < len(gaps) / 2 else days[at + 1]
        place = rows.place(int((dates == stray).argmax()), header)
        cause = f"{place}: there is no line between {days[at]} and {days[at + 1]}"
        if is_too_long:
            raise InputError(
                f"{cause}, and a history may span at most {MOST_YEARS} years. Correct the date."
            )
        _warn(
            f"{cause}. Those days count as days without demand. If that is wrong, correct the "
            "date, or choose the days to fit with --since and --before."
        )
    months = days.astype("datetime64[M]")
    if len(days) > 2 and len(np.unique(months)) == len(days):
        is_last = (days + 1).astype("datetime64[M]") > months
        if is_last.all() or np.ptp((days - months).astype(int)) == 0:
            return months[0].item(), (months[-1] + 1).item(), "month"
    if len(days) > 2 and not (gaps % 7).any():
        return days[0].item(), (days[-1] + 7).item(), "week"
    return days[0].item(), (days[-1] + 1).item(), "day"


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
