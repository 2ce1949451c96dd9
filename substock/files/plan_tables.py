"""A plan's tables of dated quantities, and the user's own minimum and maximum levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from formulations import checks
from formulations.errors import EmptyTableError, InputError
from formulations.mdp.events import Floats
from substock.files import vocabulary
from substock.files.histories import MOST_PIECES
from substock.files.tables import DATE, PRODUCT, Column, Records, TableLike, as_source, read_table
from substock.files.tables.cells import to_text
from substock.files.tables.headers import header_key
from substock.files.toml import located

_SD = ("standard_deviation", "std", "stdev", "std_dev", "sigma")
_DUE = (
    *("due_date", "date_due", "delivery_date", "ship_date", "ship_by", "deliver_by", "need_by"),
    *("required_date", "requested_date", "promised_date", "confirmed_date", "required", "deadline"),
    *("liefertermin", "lieferdatum", "termin", "date_de_livraison", "fecha_de_entrega"),
    *(name for name in vocabulary.DATE if name not in vocabulary.ORDER_DATE),
)
_OPEN = ("open", "open_quantity", "open_qty", "outstanding", "remaining", "balance", "offen")
_DELIVERED = ("shipped", "delivered_quantity", "shipped_quantity", "qty_shipped", "geliefert")
_MINIMUM = ("minimum", "min_stock", "min_level", "reorder_point", "reorder_level")
_MAXIMUM = ("maximum", "max_stock", "max_level", "order_up_to", "target")

_FORECAST = (
    PRODUCT,
    DATE,
    Column("quantity", "quantity", ("forecast", "mean", "expected", *vocabulary.QUANTITY)),
    Column("sd", "quantity", _SD, required=False),
)
_ORDERS = (
    PRODUCT,
    Column("due", "date", _DUE),
    Column("open", "quantity", (*_OPEN[1:], *vocabulary.QUANTITY)),
    Column("delivered", "quantity", _DELIVERED, required=False),
)
_LEVELS = (PRODUCT, Column("min", "quantity", _MINIMUM), Column("max", "quantity", _MAXIMUM))


@dataclass(frozen=True, eq=False)
class DatedLines:
    """For each line: its product's position in the plant, its day, its pieces, and its sd or NaN.

    `spacing` is what one date stands for, if the table shows that it is more than a day.
    """

    place: str
    products: NDArray[np.int64]
    days: NDArray[np.datetime64]
    quantities: Floats
    sd: Floats
    spacing: str | None = None


def read_forecast(source: TableLike, names: Sequence[str]) -> DatedLines:
    """Read a forecast: product, date, quantity and perhaps sd, with each product's date once."""
    table = read_table(source, "forecast", _FORECAST, products=names)
    if table.period == "year":
        raise InputError(
            f"{table.reading.place}: a forecast by the year is too coarse to plan from. Give it by "
            "the quarter, month, week or day."
        )
    lines = _dated_lines(table, names, "date", "quantity")
    seen = set()
    for row, key in enumerate(zip(lines.products.tolist(), lines.days.tolist(), strict=True)):
        if key in seen:
            raise InputError(
                f"{table.place(row)}: {names[key[0]]!r} has a second forecast for {key[1]}. Add "
                "the rows up into one, or remove one."
            )
        seen.add(key)
    return lines


def read_open_orders(source: TableLike, names: Sequence[str]) -> DatedLines:
    """Read open orders: product, the date due, and quantity, less any that is delivered."""
    try:
        table = read_table(source, "orders", _ORDERS, products=names)
    except EmptyTableError:
        none = np.zeros(0)
        return DatedLines("", none.astype(np.int64), none.astype("datetime64[D]"), none, none)
    headers, given = table.reading.columns, as_source(source)
    if _is_among(headers.get("due", ""), vocabulary.ORDER_DATE) and "due" not in given.columns:
        raise InputError(
            f"{table.reading.place}: {headers['due']!r} is when an order came in, and a plan needs "
            f"the date on which it is due. Name that with {given.option('column', 'due=COLUMN')}."
        )
    lines = _dated_lines(table, names, "due", "open")
    if "delivered" not in table or _is_among(headers.get("open", ""), _OPEN):
        return lines
    delivered = np.nan_to_num(_amounts(table, "delivered", may_be_blank=True))
    table.reading.notes.append(f"what is under {headers['delivered']!r} is no longer open")
    return replace(lines, quantities=(lines.quantities - delivered).clip(0))


def read_levels(source: TableLike, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Read every product's minimum and maximum, in the order of `names`."""
    table = read_table(source, "levels", _LEVELS, products=names)
    low, high = np.full((2, len(names)), np.nan)
    minima, maxima = _amounts(table, "min", at_least=-MOST_PIECES), _amounts(table, "max")
    for row, product in enumerate(_positions(table, names)):
        if not math.isnan(low[product]):
            raise InputError(f"{table.place(row)}: {names[product]!r} appears twice. Keep one row.")
        if minima[row] > maxima[row]:
            raise InputError(
                f"{table.place(row)}: the minimum of {names[product]!r}, {minima[row]:g}, is above "
                f"its maximum of {maxima[row]:g}. Correct one of them."
            )
        low[product], high[product] = minima[row], maxima[row]
    if missing := [name for name, level in zip(names, low, strict=True) if math.isnan(level)]:
        raise InputError(
            f"{table.reading.place}: there are no levels for {', '.join(map(repr, missing[:10]))}. "
            "Give every product of the plant, with 0 and 0 for one that is made to order."
        )
    return low, high


def _dated_lines(table: Records, names: Sequence[str], date: str, quantity: str) -> DatedLines:
    products, days = _positions(table, names), table[date].astype("datetime64[D]")
    for row in np.flatnonzero(np.isnat(days)):
        raise InputError(f"{table.place(row, date)}: the date is blank. Fill it in.")
    sd = _amounts(table, "sd", may_be_blank=True) if "sd" in table else np.full(len(days), np.nan)
    spacing = None if table.period == "day" else table.period
    return DatedLines(table.reading.place, products, days, _amounts(table, quantity), sd, spacing)


def _positions(table: Records, names: Sequence[str]) -> NDArray[np.int64]:
    known = {to_text(name): position for position, name in enumerate(names)}
    for row, text in enumerate(table["product"]):
        if text not in known:
            with located(table.place(row, "product")):
                checks.one_of(text, known, "product")
    return np.array([known[text] for text in table["product"]], np.int64)


def _amounts(
    table: Records, key: str, *, at_least: float = 0, may_be_blank: bool = False
) -> Floats:
    values = np.asarray(table[key], float)
    is_fit = (values >= at_least) & (values <= MOST_PIECES) | may_be_blank & np.isnan(values)
    for row in np.flatnonzero(~is_fit):
        place = table.place(row, key)
        if math.isnan(values[row]):
            raise InputError(f"{place}: the cell is blank. Give a number, or 0 for none.")
        with located(place):
            checks.number(float(values[row]), "the number", at_least=at_least, at_most=MOST_PIECES)
    return values


def _is_among(header: str, names: Sequence[str]) -> bool:
    return header_key(header) in map(header_key, names)
