"""A plant's products as a table. A cost sheet is the same table without the demand."""

import re
from collections.abc import Sequence
from typing import Any

from formulations import checks
from formulations.errors import InputError
from formulations.plant import MOST_PRODUCTS, Product
from substock.files import plant_columns as columns
from substock.files.plant_data import MARKET_KEYS, product_from_dict
from substock.files.tables import Column, Source
from substock.files.tables.declared import find_columns, open_table, read_declared
from substock.files.tables.matching import count_named, missing
from substock.files.tables.table import Table
from substock.files.toml import located


def read_plant_table(source: Source, *, lot_size: float | None) -> tuple[dict[str, Any], Table]:
    """Return the arguments of `Plant` that a table of products gives, and that table."""
    table = open_table(source, "plant", columns.PRODUCT_COLUMNS, MOST_PRODUCTS, ("products",))
    _refuse_other_kinds(table)
    products, settings = read_products(table, is_lot_replaced=lot_size is not None)
    has_lots = (
        "lot_size" in settings or lot_size is not None or any(p.order_sizes for p in products)
    )
    if not has_lots and "demand_rate" in table.reading.columns:
        table.reading.notes.append(
            "With no lot_size or order_sizes, a policy takes every order to be one piece. If "
            "orders "
            "are larger, it holds far too little: `substock fit` finds their sizes from a history."
        )
    return {"products": products, "conversions": [], **settings}, table


def read_cost_table(
    source: Source, assumed_unit: str
) -> tuple[list[Product], dict[str, Any], Table]:
    """Return a cost sheet's products, its lot size and time unit if any, and its table."""
    table = open_table(source, "costs", columns.PRODUCT_COLUMNS, 100 * MOST_PRODUCTS)
    return *read_products(table, assumed_unit=assumed_unit), table


def read_products(
    table: Table, *, is_lot_replaced: bool = False, assumed_unit: str | None = None
) -> tuple[list[Product], dict[str, Any]]:
    """The products, and the settings that hold for all. Only a cost sheet has `assumed_unit`."""
    found = find_columns(table, columns.PRODUCT_COLUMNS)
    records = read_declared(table, columns.PRODUCT_COLUMNS, found, assumed_unit=assumed_unit)
    if not any(key in records for key in columns.SHORTAGE_KEYS):
        raise missing(table, Column("backorder_cost"))
    rows = list(records.rows())
    settings = {"time_unit": records.period, "lot_size": _lot_size(table, rows, is_lot_replaced)}
    has_demand = assumed_unit is None and any("demand_rate" in row for _, row in rows)
    products: dict[str, Product] = {}
    for place, row in rows:
        with located(place):
            if (name := row.pop("product", None)) is None:
                raise InputError("the product has no name. Give one, or remove the row.")
            if name in products:
                raise InputError(f"product {name!r} appears twice. Remove or rename one.")
            if has_demand and "demand_rate" not in row:
                raise InputError(f"product {name!r}: demand_rate is missing. Give 0 or more.")
            if "production_rate" not in row:
                raise InputError(
                    f"product {name!r}: production_rate is missing. Give a number above 0."
                )
            if "order_sizes" in row:
                sizes = row.pop("order_sizes")
                row["order_sizes"] = _order_sizes(sizes) if assumed_unit is None else None
            products[name] = product_from_dict({"name": name, **row})
    return list(products.values()), {k: v for k, v in settings.items() if v is not None}


def _lot_size(table: Table, rows: Sequence[tuple[str, dict[str, Any]]], may_differ: bool) -> Any:
    """Remove the lot size from the rows, and return it or None."""
    values = list(dict.fromkeys(row.pop("lot_size") for _, row in rows if "lot_size" in row))
    if len(values) > 1 and not may_differ:
        raise table.error(
            f"lot_size is both {values[0]:g} and {values[1]:g}, but a plant has one lot_size for "
            "all products. Give the same in every row. If the column holds the least run of each, "
            "give "
            f"{table.source.option('column', 'min_batch=' + table.reading.columns['lot_size'])}."
        )
    return values[0] if len(values) == 1 else None


def _order_sizes(text: str) -> dict[str, float]:
    pair = r"(\d{1,9})\s*[=:]\s*(\d*[.,]?\d+(?:[eE]-\d+)?)"
    pairs = re.findall(pair, text) if len(text) < 20_000 else []
    if not pairs or re.sub(pair, "", text).strip("{},;| "):
        raise InputError(
            f"order_sizes is {text!r:.60}. Give lots and their probabilities, such as 1=0.7 3=0.3."
        )
    checks.distinct([lots for lots, _ in pairs], "order size")
    return {lots: float(chance.replace(",", ".")) for lots, chance in pairs}


def _refuse_other_kinds(table: Table) -> None:
    def has(*wanted: Column) -> bool:
        return count_named([field.header for field in table.fields], wanted) == len(wanted)

    if has(Column("finishing_rate")) and not has(columns.PRODUCTION_RATE):
        kind, mend = "a two-echelon plant", "Write it as TOML, with a [wip] table"
    elif has(columns.HOLDING_COST) or table.source.columns:
        return
    elif has(Column(MARKET_KEYS[2], names=MARKET_KEYS[3:])):
        kind, mend = "a market, not a plant", "Write it as TOML and give it to `substock price`"
    elif has(columns.FROM, columns.TO):
        kind = "conversions or changeovers, not a plant"
        mend = "Give it with --conversions or --changeovers, beside the plant"
    elif any(field.kind == "date" for field in table.fields):
        kind, mend = "an order history, not a plant", "Make a plant from it with `substock fit`"
    else:
        return
    raise table.error(f"this looks like {kind}. {mend}.")
