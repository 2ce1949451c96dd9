"""Reading and writing seasons, and reading the stock that is to be cleared."""

import dataclasses
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from formulations import checks
from formulations.errors import InputError
from formulations.season import Season, SeasonProduct
from formulations.season.model import MOST_PERIODS
from substock.files.atomic import check_writable, write_text
from substock.files.tables import (
    PRODUCT,
    SUFFIXES,
    Column,
    Records,
    TableLike,
    as_source,
    is_table,
    read_table,
)
from substock.files.tables.cells import to_text
from substock.files.text import FilePath
from substock.files.toml import (
    check_format_version,
    check_keys,
    list_of_tables,
    located,
    read_toml,
)

FORMAT_VERSION = 1
MODEL = "season"
_SETTINGS = tuple(
    field.name for field in dataclasses.fields(Season) if field.name not in ("products", "source")
)
_PRODUCT_KEYS = tuple(field.name for field in dataclasses.fields(SeasonProduct))
_NEEDED = ("name", "price", "sales", "elasticity")

_STOCK_NAMES = ("on_hand", "stock_on_hand", "in_stock", "inventory", "quantity", "qty", "pieces")
_STOCK = Column("stock", "quantity", _STOCK_NAMES)
REGULAR_PRICE = Column(
    "regular_price",
    "money",
    ("list_price", "full_price", "original_price", "base_price", "rrp", "msrp"),
    required=False,
)
_PRICE = dataclasses.replace(REGULAR_PRICE, names=(*REGULAR_PRICE.names, "price"))
_EXTRAS = (
    Column("salvage_value", "money", ("salvage", "residual_value"), required=False),
    Column("discount", "share", ("current_discount", "markdown"), required=False),
)
_SETTING_COLUMNS = ("periods", "switching", "sales_cv", "popularity_cv")
_PRODUCT_COLUMNS = (
    PRODUCT,
    Column("stock", "number", _STOCK_NAMES[:4], required=False),
    dataclasses.replace(_PRICE, required=True),
    Column("sales", "number", ("expected_sales", "regular_sales", "base_sales")),
    Column("elasticity", "number", ("price_elasticity",)),
    *_EXTRAS,
    Column("deepest_discount_seen", "share", required=False),
    *(Column(key, required=False) for key in _SETTING_COLUMNS),
)


def read_season(
    path: TableLike, *, stock: TableLike | Mapping[str, int] | None = None, **settings: Any
) -> Season:
    """Read a season from TOML, or from a table of its products.

    Parameters
    ----------
    path
        A season file; or a path, a data frame or a `Source` with a row for each product.
    stock
        The pieces on hand, in place of the file's: a table, or a mapping by product. A table may
        also give each `discount` in force and `salvage_value`.
    settings
        Any of `Season`'s, in place of the file's. `periods` keeps the end of the file's traffic.

    Raises
    ------
    InputError
        If a file cannot be read or does not describe a valid season.
    """
    with located("read_season"):
        given = {k: v for k, v in check_keys(settings, _SETTINGS).items() if v is not None}
    source = as_source(path)
    if is_toml := _is_toml(source.data):
        data = read_toml(source.data, encoding=source.encoding)
        with located(source):
            _check_model(data)
        table = data.get("products")
        if isinstance(table, str):
            products, in_table = _read_products(Path(source.data).parent / table)
            data = in_table | data
        else:
            with located(source):
                products = _listed_products(data)
    else:
        products, data = _read_products(source)
    with located(source):
        own = {key: data[key] for key in _SETTINGS if key in data}
        name = Path(source.data).name if is_toml else os.path.basename(str(source))
        season = Season(products, source=name, **_overridden(own, given))
    return season if stock is None else with_stock(season, stock)


def with_stock(season: Season, stock: TableLike | Mapping[str, int]) -> Season:
    """The season with every product's stock replaced, and whatever else the table gives."""
    place, found = read_stock_to_clear(stock, season.names, with_prices=False)
    with located(place):
        if missing := [name for name in season.names if name not in found]:
            raise InputError(
                f"nothing is given for {', '.join(map(repr, missing[:10]))}. Give every product "
                "of the season, with 0 where there is none."
            )
        products = [dataclasses.replace(p, **found[p.name]) for p in season.products]
        return dataclasses.replace(season, products=products)


def read_stock_to_clear(
    given: TableLike | Mapping[str, int], names: Sequence[str], *, with_prices: bool
) -> tuple[str, dict[str, dict[str, Any]]]:
    """The table's place, and for each product in it the fields of `SeasonProduct` that it gives."""
    rows: Any
    if isinstance(given, Mapping):
        whole = "stock"
        rows = [(whole, {"name": name, "stock": pieces}) for name, pieces in given.items()]
    elif is_table(given):
        columns = [PRODUCT, _STOCK, *_EXTRAS, *([_PRICE] if with_prices else [])]
        records = read_table(given, "stock", columns, products=names)
        whole, rows = records.reading.place, _fields(records)
    else:
        raise InputError(f"stock is {given!r:.60}. Give a table, or a mapping by product.")
    found: dict[str, dict[str, Any]] = {}
    spelt = {to_text(name): name for name in names}
    for place, fields in rows:
        with located(place):
            listed = fields.pop("name", "")
            name = spelt.get(to_text(listed)) or checks.one_of(listed, names, "product")
            if name in found:
                raise InputError(f"product {name!r} appears twice. Add its rows up into one.")
            if "stock" not in fields:
                raise InputError(f"the stock of {name!r} is blank. Give 0 if there is none.")
            SeasonProduct(name, **{"price": 1, "sales": 1, "elasticity": 1} | fields)  # checks them
        found[name] = fields
    return whole, found


def write_season(season: Season, path: FilePath, *, comment: str = "") -> None:
    """Write a season as TOML, with `comment` at its top. A failure leaves the old file whole."""
    check_season_destination(path)
    settings = {key: getattr(season, key) for key in _SETTINGS}
    del settings["traffic" if set(season.traffic) == {1} else "periods"]
    head = _assignments({"format_version": FORMAT_VERSION, "model": MODEL} | settings)
    lines = re.sub(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", " ", comment).splitlines()
    blocks = ["".join(f"# {line}\n" for line in lines) + head]
    blocks += [f"[[products]]\n{_assignments(dataclasses.asdict(p))}" for p in season.products]
    write_text(path, "\n".join(blocks))


def _assignments(fields: Mapping[str, Any]) -> str:
    """Lines of TOML. A list of numbers stays on one line, where it is easy to edit."""
    import tomli_w

    return "".join(
        f"{key} = {json.dumps(value)}\n"
        if isinstance(value, tuple)
        else tomli_w.dumps({key: value})
        for key, value in fields.items()
        if value is not None and value != ()
    )


def check_season_destination(path: FilePath) -> None:
    """Refuse a path that cannot take a season file."""
    check_writable(path)
    if not _is_toml(path):
        raise InputError(f"{path}: a season is written as TOML. Give a name that ends in .toml.")


def _is_toml(data: object) -> bool:
    if not isinstance(data, str | os.PathLike):
        return False
    suffixes = [suffix.lower() for suffix in Path(data).suffixes]
    return ".toml" in suffixes[-2:] or Path(data).suffix.lower() not in (*SUFFIXES, ".txt", ".gz")


def _check_model(data: Mapping[str, Any]) -> None:
    check_format_version(data, FORMAT_VERSION)
    tables = data.get("products")
    listed = tables if isinstance(tables, list) else []
    keys = {key for table in listed if isinstance(table, Mapping) for key in table}
    for key, kind, command in (
        ("demand_rate", "plant", "solve"),
        ("base_demand", "market", "price"),
    ):
        if key in keys:
            raise InputError(
                f"the products have a {key}, so this is a {kind}. Use substock {command}, or make "
                "a season with substock fit-prices."
            )
    if str(data.get("model", MODEL)).strip().lower() != MODEL:
        raise InputError(f'model is {data["model"]!r:.60}. A season has model = "{MODEL}".')
    check_keys(data, ("format_version", "model", *_SETTINGS, "products"))


def _listed_products(data: Mapping[str, Any]) -> list[SeasonProduct]:
    products = []
    for position, table in enumerate(list_of_tables(data, "products"), start=1):
        with located(f"[[products]] {position}"):
            if misplaced := [key for key in _SETTINGS if key in table]:
                raise InputError(
                    f"{misplaced[0]} belongs to the whole season. Move it above the first heading "
                    "in brackets."
                )
            fields = check_keys(table, _PRODUCT_KEYS, required=_NEEDED)
            products.append(_product(fields))
    return products


def _read_products(given: TableLike) -> tuple[list[SeasonProduct], dict[str, Any]]:
    """The products of a table, and the settings that it has as columns."""
    products, settings = [], dict[str, Any]()
    for place, fields in _fields(read_table(given, "products", _PRODUCT_COLUMNS)):
        with located(place):
            for key in fields.keys() & _SETTING_COLUMNS:
                value = fields.pop(key)
                if settings.setdefault(key, value) != value:
                    raise InputError(
                        f"{key} is {value:g} here and {settings[key]:g} above. It holds for the "
                        "whole season: give one value."
                    )
            products.append(_product(fields))
    return products, settings


def _product(fields: Mapping[str, Any]) -> SeasonProduct:
    """What is missing is passed as None, which the product refuses in words, but for its stock."""
    missing: dict[str, Any] = dict.fromkeys(("stock", *_NEEDED))
    return SeasonProduct(**{**missing, **fields})


def _fields(records: Records) -> Iterator[tuple[str, dict[str, Any]]]:
    renamed = {"product": "name", "regular_price": "price"}
    for place, cells in records.rows():
        yield place, {renamed.get(key, key): value for key, value in cells.items()}


def _overridden(own: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    settings = own | given
    if "traffic" in given and "periods" not in given:
        settings.pop("periods", None)
    elif "periods" in given and "traffic" not in given and isinstance(own.get("traffic"), list):
        left = checks.whole_number(given["periods"], "--periods", at_least=1, at_most=MOST_PERIODS)
        settings["traffic"] = own["traffic"][-left:]
    return settings
