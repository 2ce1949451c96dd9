"""The stock on hand, as `A=3,B=-1` or as a table."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from typing import Any

from formulations import checks
from formulations.errors import DataWarning, InputError
from substock.files.tables import Rows, Table, TableLike, as_source, is_table
from substock.files.tables.cells import to_text
from substock.files.tables.reader import open_source
from substock.files.toml import located
from substock.files.vocabulary import PRODUCT

_STOCK = (
    *("net_stock", "stock", "on_hand", "stock_on_hand", "in_stock", "inventory"),
    *("quantity", "qty", "pieces", "units"),
)
_OWED = ("backorders", "backorder", "backordered", "backlog", "owed")
# A name may itself hold a comma or an equals sign, so only a number ends an item.
_ITEM = re.compile(r"(.+?)=\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?:\s*[,;]|\s+|$)\s*")


def pieces_of(given: Any, names: Sequence[str], option: str, **reading: str | None) -> Any:
    """Each product's net pieces, from a mapping, from text such as `A=3,B=-1`, or from a table."""
    if not is_table(given):
        return given
    text = as_source(given).data
    if isinstance(text, str) and not os.path.exists(text):
        is_file_name = os.path.splitext(text)[1][1:].isalpha() and "=" not in text
        if not is_file_name:
            return parse_pieces(text, names, option)
    return read_stock(given, names, **reading)


def parse_pieces(text: str, names: Sequence[str], option: str) -> dict[str, float]:
    """Return the pieces of each product in text such as `A=3,B=-1`, given as `option`."""
    text = re.sub(r"=\s*−", "=-", text.strip())
    pieces: dict[str, float] = {}
    position = 0
    with located(option):
        while position < len(text) or not pieces:
            item = _ITEM.match(text, position)
            name = item[1].strip() if item else ""
            if not item or (name not in names and re.search("[,=]", name)):
                raise InputError(
                    f"{text[position:]!r:.60} is not a product and its pieces. Write "
                    f"{','.join(f'{name}=3' for name in names[:2])}, with a decimal point and no "
                    "thousands separator."
                )
            checks.distinct([*pieces, checks.one_of(name, names, "product")], "product")
            pieces[name], position = float(item[2]), item.end()
        _refuse_missing(pieces, names)
    return pieces


def read_stock(
    path: TableLike,
    names: Sequence[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, float]:
    """Return each product's net stock, from a row for each product or a column for each."""
    expected = [PRODUCT, _STOCK, *((name,) for name in names)]
    table = open_source(
        as_source(path, sheet=sheet, encoding=encoding, decimal=decimal), expected, "stock"
    )
    if not table.find(*PRODUCT) and any(to_text(name) in table.headers for name in names):
        return _one_row(table, names)
    product, stock = table.require(*PRODUCT), table.find(*_STOCK) or table.require("stock")
    owed = None if stock == table.find("net_stock") else table.find(*_OWED)
    rows = table.read(filter(None, (product, stock, owed)))
    listed = rows.texts(product)
    held = rows.numbers(stock)
    debts = rows.numbers(owed) if owed else [0.0] * len(rows)
    wanted = {to_text(name): name for name in names}
    pieces: dict[str, float] = {}
    for row, text in enumerate(listed):
        if (name := wanted.get(text)) is None:
            continue
        if name in pieces:
            raise InputError(
                f"{rows.place(row)}: product {name!r} appears twice. Add its rows up into one."
            )
        if debts[row] < 0 or (debts[row] > 0 and held[row] < 0):
            raise InputError(
                f"{rows.place(row)}: the backorders of {name!r} could be counted twice or with "
                f"the wrong sign. Give 0 or more in both {stock!r} and {owed!r}."
            )
        pieces[name] = _filled(held[row], rows, row, stock) - (debts[row] if debts[row] > 0 else 0)
    with located(table.place):
        _refuse_missing(pieces, names)
    if others := [text for text in listed if text not in wanted]:
        warnings.warn(
            f"{table.place}: {len(others):,} row(s) are for products that the plant does not "
            f"have, such as {others[0]!r:.60}, and were left out.",
            DataWarning,
            stacklevel=2,
        )
    return pieces


def _one_row(table: Table, names: Sequence[str]) -> dict[str, float]:
    headers = {n: to_text(n) if to_text(n) in table.headers else table.require(n) for n in names}
    rows = table.read(headers.values())
    if len(rows) > 1:
        raise InputError(
            f"{rows.place(1)}: the table has a column for each product and more than one row. "
            "Keep only the row with today's stock."
        )
    return {name: _filled(rows.numbers(at)[0], rows, 0, at) for name, at in headers.items()}


def _filled(pieces: float, rows: Rows, row: int, header: str) -> float:
    if math.isnan(pieces):
        raise InputError(f"{rows.place(row, header)}: the stock is blank. Give 0 if there is none.")
    return pieces


def _refuse_missing(pieces: dict[str, float], names: Sequence[str]) -> None:
    if missing := [name for name in names if name not in pieces]:
        raise InputError(
            f"nothing is given for {', '.join(map(repr, missing[:10]))}. Give every product of "
            "the plant, with 0 where there is none."
        )
