"""Reading market files."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from formulations.market import Market, MarketProduct, Outcome, model_name
from substock.files.text import FilePath
from substock.files.toml import (
    check_format_version,
    check_keys,
    list_of_tables,
    located,
    read_toml,
)

FORMAT_VERSION = 1
_SETTINGS = ("model", "unit_cost", "cross_price", "salvage_value", "currency")
_PRODUCT_KEYS = ("name", "base_demand", "shock", "shock_probability", "unit_cost")
_OUTCOME_KEYS = ("name", "probability", "shocks")


def read_market(path: FilePath, *, model: str | None = None, encoding: str | None = None) -> Market:
    """Read a market from TOML.

    Parameters
    ----------
    path
        The market file.
    model
        Replaces the file's.
    encoding
        The text encoding, such as "cp1252", if the file does not show it.

    Raises
    ------
    InputError
        If the file cannot be read or does not describe a valid market.
    """
    chosen = {} if model is None else {"model": model_name(model)}
    if isinstance(path, str | Path) and Path(path).suffix.lower() in (".csv", ".xlsx", ".json"):
        raise InputError(f"{path}: a market is read from TOML. Give a file that ends in .toml.")
    data = read_toml(path, encoding=encoding)
    with located(path):
        return market_from_dict(data | chosen, source=Path(path).name)


def market_from_dict(data: Mapping[str, Any], source: str | None = None) -> Market:
    """Build a market from the contents of its file."""
    if isinstance(data, Mapping):
        check_format_version(data, FORMAT_VERSION)
        if any("demand_rate" in table for table in list_of_tables(data, "products")):
            raise InputError(
                "the products have a demand_rate, so this is a plant. Use substock solve, or give "
                "a market, whose products have a base_demand."
            )
    check_keys(data, ("format_version", *_SETTINGS, "products", "outcomes"))
    products, outcomes = [], []
    for position, table in enumerate(list_of_tables(data, "products"), start=1):
        with located(f"[[products]] {position}"):
            fields = _fields(table, _PRODUCT_KEYS, ("name", "base_demand"))
            if "shock_probability" in fields and "shock" not in fields:
                raise InputError("shock is missing. Add it, or remove shock_probability.")
            products.append(MarketProduct(**fields))
    for position, table in enumerate(list_of_tables(data, "outcomes"), start=1):
        with located(f"[[outcomes]] {position}"):
            outcomes.append(Outcome(**_fields(table, _OUTCOME_KEYS, ("probability", "shocks"))))
    settings = {key: data[key] for key in _SETTINGS if key in data}
    return Market(products, outcomes=outcomes, source=source, **settings)


def market_to_dict(market: Market) -> dict[str, Any]:
    """The contents of a file that describes the market, fit for TOML or JSON."""
    data = {
        "format_version": FORMAT_VERSION,
        **{key: getattr(market, key) for key in _SETTINGS},
        "products": [dataclasses.asdict(product) for product in market.products],
        "outcomes": [dataclasses.asdict(outcome) for outcome in market.outcomes] or None,
    }
    return dict(_plain(data))


def _fields(table: Mapping[str, Any], keys: tuple[str, ...], required: tuple[str, ...]) -> Any:
    for key in _SETTINGS:
        if key in table and key not in keys:
            raise InputError(
                f"{key} belongs to the whole market. Move it above the first heading in brackets."
            )
    return check_keys(table, keys, required=required)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def describes_market(data: Mapping[str, Any]) -> bool:
    """Whether a file's data is meant as a market, and not as a plant."""
    products = data["products"] if isinstance(data.get("products"), list) else []
    priced = any(isinstance(product, dict) and "base_demand" in product for product in products)
    return priced or not data.keys().isdisjoint({"model", "unit_cost", "cross_price"})
