"""A plant as plain dictionaries and lists, in the shape of its TOML file."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from formulations.errors import InputError
from formulations.plant import (
    Changeover,
    Conversion,
    Limits,
    Line,
    Plant,
    Product,
    Substitution,
    Wip,
)
from substock.files.toml import check_format_version, check_keys, list_of_tables, located

FORMAT_VERSION = 1
PRODUCT_KEYS = tuple(field.name for field in fields(Product))
MARKET_KEYS = ("unit_cost", "cross_price", "base_demand", "shock", "shock_probability")

_SETTINGS = ("time_unit", "currency", "lot_size")
_PARTS: dict[str, Any] = {"substitution": Substitution, "line": Line, "limits": Limits, "wip": Wip}
_TOP_KEYS = ("format_version", *_SETTINGS, "products", "conversions", "changeovers", *_PARTS)


def plant_to_dict(plant: Plant) -> dict[str, Any]:
    """Return the plant as JSON-safe data, from which `plant_from_dict` rebuilds it exactly."""
    data: dict[str, Any] = {"format_version": FORMAT_VERSION}
    data |= {key: getattr(plant, key) for key in _SETTINGS if getattr(plant, key) is not None}
    data["products"] = [_given(product) for product in plant.products]
    for product in data["products"]:
        if "order_sizes" in product:
            product["order_sizes"] = {str(k): p for k, p in product["order_sizes"].items()}
    for key in _PARTS:
        if (part := getattr(plant, key)) and (values := _given(part)):
            data[key] = values
    spelling = {"source": "from", "target": "to"}
    for kind in ("conversions", "changeovers"):
        if pairs := getattr(plant, kind):
            data[kind] = [
                {spelling.get(key, key): value for key, value in _given(pair).items()}
                for pair in pairs
            ]
    return data


def plant_from_dict(data: Mapping[str, Any]) -> Plant:
    """Build a plant from data in the shape of its TOML file.

    Raises
    ------
    InputError
        If a key is unknown or missing, or a value is out of range.
    """
    return Plant(**plant_arguments(data))


def plant_arguments(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Plant`, each checked alone, so that options can still amend them."""
    if isinstance(data, Mapping):
        _refuse_market(data)
        check_format_version(data, FORMAT_VERSION)
    data = check_keys(data, _TOP_KEYS)
    arguments = {key: data[key] for key in _SETTINGS if key in data}
    builders: dict[str, Any] = {
        "products": product_from_dict,
        "conversions": conversion_from_dict,
        "changeovers": changeover_from_dict,
    }
    for key, build in builders.items():
        arguments[key] = []
        for position, table in enumerate(list_of_tables(data, key), start=1):
            with located(f"[[{key}]] number {position}"):
                _refuse_misplaced(table)
                arguments[key].append(build(table))
    if not arguments["products"]:
        raise InputError("the plant has no products. Add a [[products]] table for each one.")
    for key, part in _PARTS.items():
        if key in data:
            with located(f"[{key}]"):
                _refuse_misplaced(data[key])
                required = ("production_rate", "holding_cost") if part is Wip else ()
                values = check_keys(data[key], [f.name for f in fields(part)], required=required)
            arguments[key] = part(**values)
    return arguments


def product_from_dict(table: Mapping[str, Any]) -> Product:
    """Build one product from its keys."""
    values = check_keys(table, PRODUCT_KEYS, required=("name",))
    return Product(**{**values, "name": _name(values["name"])})


def conversion_from_dict(table: Mapping[str, Any]) -> Conversion:
    """Build one conversion from its keys."""
    values = check_keys(table, ("from", "to", "rate", "cost"), required=("from", "to"))
    return Conversion(_name(values.pop("from")), _name(values.pop("to")), **values)


def changeover_from_dict(table: Mapping[str, Any]) -> Changeover:
    """Build one changeover from its keys."""
    values = check_keys(table, ("from", "to", "time", "cost"), required=("from", "to"))
    return Changeover(_name(values.pop("from")), _name(values.pop("to")), **values)


def _name(value: Any) -> Any:
    # Article numbers are often typed without quotes.
    return str(value) if type(value) is int else value


def _given(part: Any) -> dict[str, Any]:
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    return {key: value for key, value in values.items() if value is not None}


def _refuse_misplaced(table: Any) -> None:
    # TOML gives a line added at the end of the file to the last table.
    for key in ("format_version", *_SETTINGS):
        if isinstance(table, Mapping) and key in table:
            raise InputError(
                f"{key} holds for the whole plant. Move it to the top of the file, above the "
                "first heading in brackets."
            )


def _refuse_market(data: Mapping[str, Any]) -> None:
    keys = set(data).union(*list_of_tables(data, "products"))
    found = [key for key in ("model", *MARKET_KEYS) if key in keys]
    if found and "demand_rate" not in keys:
        raise InputError(
            f"this is a market (it has {', '.join(found)}), not a plant. Give it to "
            "`substock price`, or to read_market in Python."
        )
