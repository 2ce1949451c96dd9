"""The stock on hand, as `A=3,B=-1` or as a table."""

import os
import re
from collections.abc import Sequence
from typing import Any

from formulations import checks
from formulations.errors import InputError
from substock.files.stock_tables import read_stock_table
from substock.files.tables import TableLike, as_source, is_table
from substock.files.toml import located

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
    source = as_source(path, sheet=sheet, encoding=encoding, decimal=decimal)
    pieces, reading = read_stock_table(source, names)
    with located(reading.place):
        _refuse_missing(pieces, names)
    return pieces


def _refuse_missing(pieces: dict[str, float], names: Sequence[str]) -> None:
    if missing := [name for name in names if name not in pieces]:
        raise InputError(
            f"nothing is given for {', '.join(map(repr, missing[:10]))}. Give every product of "
            "the plant, with 0 where there is none."
        )
