"""The lines of a sales export: what was sold when, at which price, and with how much stock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from formulations import checks
from formulations.errors import InputError
from formulations.season.demand import Flags, Floats, Integers
from substock.files.reading import counted
from substock.files.seasons import REGULAR_PRICE
from substock.files.tables import (
    DATE,
    PRODUCT,
    QUANTITY,
    Column,
    Records,
    TableLike,
    as_source,
    read_table,
)
from substock.files.tables.cells import to_text
from substock.files.toml import located

_OPENING = ("opening_stock", "start_stock", "beginning_stock", "beginning_inventory")
_CLOSING = ("closing_stock", "end_stock", "ending_stock", "ending_inventory", "stock_left")
_PRICE = (
    *("price_paid", "net_price", "selling_price", "sale_price", "sell_price", "unit_price"),
    *("average_price", "avg_price", "price_each", "preis", "prix", "precio", "prezzo", "prijs"),
)
_REVENUE = ("net_sales", "sales_value", "turnover", "takings", "line_total", "spend", "umsatz")
_PROMOTION = (
    "promo",
    "on_promotion",
    "promoted",
    "feature",
    "featured",
    "advertised",
    "display",
    "on_promo",
    "promo_flag",
    "is_promo",
    "promotion_flag",
    "aktion",
)
_COLUMNS = (
    DATE,
    PRODUCT,
    QUANTITY,
    *(
        replace(column, required=False)
        for column in (
            Column("price", "money", _PRICE),
            Column("revenue", "money", _REVENUE),
            Column("discount", "share", ("markdown", "percent_off", "rabatt")),
            Column("promotion", "flag", _PROMOTION),
            Column("opening_stock", "number", _OPENING),
            Column("closing_stock", "number", _CLOSING),
            Column(
                "stock",
                "number",
                ("on_hand", "stock_on_hand", "inventory", "stock_level", "bestand"),
            ),
            Column("sold_out", "flag", ("stockout", "out_of_stock")),
            Column("traffic", "number", ("footfall", "visitors")),
            REGULAR_PRICE,
        )
    ),
)
# A price this far from the product's median is a slip of the decimal point, or that of a carton.
_CHEAPEST, _DEAREST = 0.05, 5.0


class SalesLines(NamedTuple):
    """The lines but for returns, in order of time. NaN stands for what the table does not say.

    Attributes
    ----------
    spacing
        What one date stands for.
    day, product
        Days since 1970, and positions in `names`.
    usable
        False for a line whose price or quantity cannot be believed. It shows only that the
        product's sales were not zero for want of a line.
    left
        The stock after the line's sales.
    ran_out
        Whether there was none.
    """

    records: Records
    spacing: str
    names: tuple[str, ...]
    day: Integers
    product: Integers
    quantity: Floats
    price: Floats
    promotion: Floats
    traffic: Floats
    regular_price: Floats
    left: Floats
    ran_out: Flags
    usable: Flags


def read_lines(given: TableLike, products: Sequence[str] | None, period: str | None) -> SalesLines:
    """Read and check the lines. With `products` any other is refused."""
    records = _records(given, products, period)
    if "price" not in records and "revenue" not in records:
        raise InputError(
            f"{records.reading.place}: there is no column of prices. Add a column 'price' or "
            "'revenue', or name one with --column price=HEADER or --column revenue=HEADER."
        )
    names, product = _products(records, products)
    _refuse(records, np.isnat(records["date"]), "date", "is blank. Fill it in.")
    day, quantity = records["date"].astype("datetime64[D]").astype(np.int64), records["quantity"]
    price = _less_discounts(records, product, _prices(records))
    _refuse(records, _column(records, "traffic") < 0, "traffic", "is negative. Give 0 or more.")
    regular = _column(records, "regular_price")
    _refuse(records, regular < 0, "regular_price", "is negative. Give the price of one piece.")
    left = _stock_left(records)
    promotion = np.nan_to_num(_column(records, "promotion")).clip(0)
    usable = _usable(records, product, price)
    quantity, price = np.where(usable, quantity, 0), np.where(usable, price, np.nan)
    columns: tuple[Any, ...] = (
        *(day, product, quantity, price, promotion / max(promotion.max(), 1)),
        *(_column(records, "traffic"), np.where(regular > 0, regular, np.nan), left),
        (left <= 0) | (_column(records, "sold_out") > 0),
        usable,
    )
    kept = np.flatnonzero(~(records["quantity"] < 0))
    kept = kept[np.argsort(day[kept], kind="stable")]
    spacing = records.period or "day"
    return SalesLines(records, spacing, names, *(column[kept] for column in columns))


def _records(given: TableLike, products: Sequence[str] | None, period: str | None) -> Records:
    """Periods that are only numbered 1, 2, 3 are taken for the wanted kind."""
    try:
        return read_table(given, "sales", _COLUMNS, products=products or ())
    except InputError as error:
        if as_source(given).spacing or not (period or products):
            raise
        try:
            numbered = as_source(given, spacing=period or "week")
            return read_table(numbered, "sales", _COLUMNS, products=products or ())
        except InputError:
            raise error from None


def _column(records: Records, key: str) -> Floats:
    return np.asarray(records[key], float) if key in records else np.full(len(records), np.nan)


def _refuse(records: Records, wrong: Any, key: str, words: str) -> None:
    if len(rows := np.flatnonzero(wrong)):
        more = f" The same holds for {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
        what = key.replace("_", " ")
        raise InputError(f"{records.place(int(rows[0]), key)}: the {what} {words}{more}")


def _products(records: Records, known: Sequence[str] | None) -> tuple[tuple[str, ...], Integers]:
    listed = records["product"]
    if not listed:
        raise InputError(f"{records.reading.place}: there are no sales under the header.")
    _refuse(records, [not name for name in listed], "product", "is blank. Fill it in.")
    names = tuple(dict.fromkeys(listed) if known is None else known)
    position = {to_text(name): at for at, name in enumerate(names)}
    for name in dict.fromkeys(listed):
        if name not in position:
            with located(records.place(listed.index(name), "product")):
                checks.one_of(name, names, "product")
    return names, np.array([position[name] for name in listed], np.int64)


def _prices(records: Records) -> Floats:
    """The price of one piece, or NaN. A return may carry its minus sign in the price too."""
    quantity = records["quantity"]
    key = "price" if "price" in records else "revenue"
    negative = (records[key] < 0) & ~(quantity < 0)
    _refuse(records, negative, key, "is negative. Give what was paid, or remove the row.")
    if key == "price":
        return np.where((records[key] > 0) | (quantity > 0), records[key], np.nan)
    return records[key] / np.where(quantity > 0, quantity, np.nan)


def _less_discounts(records: Records, product: Integers, price: Floats) -> Floats:
    """Prices that stay put while a column of discounts moves are those before the discount."""
    discount = np.nan_to_num(_column(records, "discount"))
    if not discount.any() or not ((discount >= 0) & (discount < 1)).all():
        return price
    spreads = (
        pd.DataFrame({"listed": price, "undone": price / (1 - discount)}).groupby(product).std()
    )
    if not spreads["listed"].sum() < spreads["undone"].sum() / 2:
        return price
    records.reading.notes.append("the prices were taken to be those before the discount")
    return price * (1 - discount)


def _stock_left(records: Records) -> Floats:
    """A plain "stock" was counted before the sales or after them, and the numbers tell which."""
    quantity = records["quantity"]
    if "closing_stock" in records:
        return _column(records, "closing_stock")
    stock = _column(records, "opening_stock" if "opening_stock" in records else "stock")
    exceeded, emptied = quantity > stock.clip(0), (quantity == stock) & (stock > 0)
    if "opening_stock" not in records and "stock" in records:
        is_closing = exceeded.sum() > emptied.sum()
        when = "after" if is_closing else "before"
        records.reading.notes.append(
            f"the stock was taken as counted {when} the row's sales. To say otherwise, call the "
            f"column {'opening' if is_closing else 'closing'}_stock"
        )
        if is_closing:
            return stock
    return np.where(exceeded, np.nan, stock - quantity)  # more was delivered meanwhile


def _usable(records: Records, product: Integers, price: Floats) -> Flags:
    """The lines that are sales at a believable price. The account says what became of the rest."""
    quantity = records["quantity"]
    usual = pd.Series(np.where(price > 0, price, np.nan)).groupby(product).transform("median")
    ratio = price / usual.to_numpy()
    reasons = {
        "without a quantity": np.isnan(quantity),
        "of returns": quantity < 0,
        "given away or without a price": (quantity > 0) & ~(price > 0),
        "at a price far from the product's usual one": (ratio < _CHEAPEST) | (ratio > _DEAREST),
    }
    kept = np.ones(len(records), bool)
    for reason, rows in reasons.items():
        if (rows := rows & kept).any():
            words = f"{counted(int(rows.sum()), 'row')} {reason}"
            records.reading.left_out.append(words)
            if reason != "of returns":
                records.reading.warn(f"left out {words}.", records.place(int(rows.argmax())))
            kept &= ~rows
    if not (kept & (price > 0)).any():
        raise InputError(
            f"{records.reading.place}: no row has both a quantity and a price above 0. Check the "
            "columns that were chosen, with --column."
        )
    return kept
