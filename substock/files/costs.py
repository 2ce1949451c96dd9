"""A cost sheet: a plant's table of products, without the demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulations.errors import InputError
from formulations.plant import MOST_PRODUCTS, Conversion, Product
from substock.files import vocabulary
from substock.files.plant_data import product_from_dict
from substock.files.plant_tables import (
    PRODUCT_COLUMNS,
    conversions_beside,
    read_conversions,
    read_records,
    take_setting,
)
from substock.files.tables import open_table
from substock.files.text import FilePath
from substock.files.time_units import unit_in_headers
from substock.files.toml import located

_COLUMNS = PRODUCT_COLUMNS | {"name": vocabulary.PRODUCT}
_NEEDED = [_COLUMNS[key] for key in ("name", "production_rate", "holding_cost")]
_NEEDED.append(_COLUMNS["backorder_cost"] + _COLUMNS["lost_sale_cost"])


@dataclass(frozen=True)
class CostSheet:
    """What a cost sheet says. A product's demand rate is 0 unless the sheet states one."""

    place: str
    products: Mapping[str, Product]
    conversions: Sequence[Conversion]
    time_unit: str | None
    lot_size: float | None

    def rescaled(self, factor: float) -> "CostSheet":
        """The same sheet with every rate, and every cost of time, multiplied by `factor`."""

        def scaled(part: Any, *keys: str) -> Any:
            given = {key: getattr(part, key) for key in keys}
            return replace(part, **{k: v * factor for k, v in given.items() if v is not None})

        keys = ("demand_rate", "production_rate", "holding_cost", "backorder_cost")
        products = {name: scaled(product, *keys) for name, product in self.products.items()}
        conversions = [scaled(pair, "rate") for pair in self.conversions]
        return replace(self, products=products, conversions=conversions)


def read_costs(
    path: FilePath,
    *,
    conversions: FilePath | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> CostSheet:
    """Read each product's production rate and costs, and any conversions."""
    try:
        table = open_table(path, _NEEDED, sheet=sheet, encoding=encoding, decimal=decimal)
    except InputError as error:
        raise InputError(str(error).replace("--sheet", "--costs-sheet")) from None
    headers = [table.require(*names) for names in _NEEDED]
    rows = read_records(table, _COLUMNS, most_rows=100 * MOST_PRODUCTS)
    time_unit = take_setting(table, rows, "time_unit") or unit_in_headers(headers)
    lot_size = take_setting(table, rows, "lot_size")
    products: dict[str, Product] = {}
    for place, row in rows:
        with located(place):
            if "name" not in row:
                raise InputError("the product has no name. Give one, or remove the row.")
            if row["name"] in products:
                raise InputError(f"product {row['name']!r} appears twice. Keep one row for it.")
            if "production_rate" not in row:
                raise InputError("production_rate is missing. Give a number above 0.")
            products[row["name"]] = product_from_dict(
                {"demand_rate": 0, **row, "order_sizes": None}
            )
    if conversions is None:
        pairs = conversions_beside(table, list(products))
    else:
        pairs = read_conversions(conversions, list(products), encoding=encoding, decimal=decimal)
    return CostSheet(table.place, products, pairs, time_unit, lot_size)
