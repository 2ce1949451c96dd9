"""A plant's products and conversions as tables."""

import math
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from formulations import checks
from formulations.errors import DataWarning, InputError
from formulations.plant import MOST_PRODUCTS, Conversion
from substock.files.plant_data import MARKET_KEYS, conversion_from_dict, product_from_dict
from substock.files.tables import Table, open_table, open_tables
from substock.files.text import FilePath
from substock.files.time_units import calendar_unit, unit_in_headers
from substock.files.toml import located

# Each key with the headers that stand for it, the preferred one first.
PRODUCT_COLUMNS = {
    "name": ("product", "name", "product_name", "product_id", "sku", "item", "material"),
    "demand_rate": ("demand_rate", "demand"),
    "production_rate": ("production_rate",),
    "holding_cost": ("holding_cost",),
    "backorder_cost": ("backorder_cost", "backlog_cost"),
    "lost_sale_cost": ("lost_sale_cost", "lost_sales_cost"),
    "min_fill_rate": ("min_fill_rate", "minimum_fill_rate"),
    "order_sizes": ("order_sizes",),
    "lot_size": ("lot_size",),
    "time_unit": ("time_unit",),
}
CONVERSION_COLUMNS = {
    "from": ("from", "source", "from_product"),
    "to": ("to", "target", "to_product"),
    "rate": ("rate", "conversion_rate", "substitution_rate"),
    "cost": ("cost", "conversion_cost", "substitution_cost"),
}
_CONVERSION_SHEET = re.compile(r"(?i)conversions\b|^conversion$|substitution")
_TEXT_KEYS = ("name", "order_sizes", "time_unit", "from", "to")
_NEEDED = [PRODUCT_COLUMNS[k] for k in ("name", "demand_rate", "production_rate", "holding_cost")]
_NEEDED.append(PRODUCT_COLUMNS["backorder_cost"] + PRODUCT_COLUMNS["lost_sale_cost"])
_PAIR_NEEDED = [CONVERSION_COLUMNS["from"], CONVERSION_COLUMNS["to"]]


def read_plant_table(
    path: FilePath,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    *,
    lot_size: float | None,
    with_conversions: bool,
) -> dict[str, Any]:
    """Return the arguments of `Plant` that a table, or a workbook of them, gives."""
    table = open_table(path, _NEEDED, sheet=sheet, encoding=encoding, decimal=decimal)
    _refuse_other_kinds(table)
    headers = [table.require(*names) for names in _NEEDED]
    rows = read_records(table, PRODUCT_COLUMNS, most_rows=MOST_PRODUCTS)
    arguments: dict[str, Any] = {"products": [], "conversions": []}
    for key in ("lot_size", "time_unit"):
        is_replaced = key == "lot_size" and lot_size is not None
        if (value := take_setting(table, rows, key, may_differ=is_replaced)) is not None:
            arguments[key] = value
    if "time_unit" not in arguments and (unit := unit_in_headers(headers)):
        arguments["time_unit"] = unit
    seen: set[str] = set()
    for place, row in rows:
        with located(place):
            if "name" not in row:
                raise InputError("the product has no name. Give one, or remove the row.")
            if row["name"] in seen:
                raise InputError(f"product {row['name']!r} appears twice. Remove or rename one.")
            if "demand_rate" not in row:
                raise InputError(
                    f"product {row['name']!r}: demand_rate is missing. Give 0 or more."
                )
            if "production_rate" not in row:
                raise InputError(
                    f"product {row['name']!r}: production_rate is missing. Give a number above 0."
                )
            if "order_sizes" in row:
                row["order_sizes"] = _order_sizes(row["order_sizes"])
            arguments["products"].append(product_from_dict(row))
            seen.add(row["name"])
    if with_conversions:
        arguments["conversions"] = conversions_beside(table, [row["name"] for _, row in rows])
    return arguments


def take_setting(
    table: Table, rows: Sequence[tuple[str, dict[str, Any]]], key: str, *, may_differ: bool = False
) -> Any:
    """Remove from the rows a value that holds for the whole plant, and return it or None."""
    given = [row.pop(key) for _, row in rows if key in row]
    values = list({(calendar_unit(v) or v) if isinstance(v, str) else v: v for v in given}.values())
    if len(values) > 1 and not may_differ:
        raise InputError(
            f"{table.place}: {key} is both {values[0]} and {values[1]}, but a plant has one "
            f"{key} for all products. Give the same in every row."
        )
    return values[0] if len(values) == 1 else None


def conversions_beside(table: Table, names: Sequence[str]) -> list[Conversion]:
    """Read the conversions on another sheet of the table's workbook, if there are any."""
    if table.sheet is None:
        return []
    sheets = open_tables(table.path, _PAIR_NEEDED, decimal=table.decimal)
    other = _conversion_sheet([other for other in sheets if other.sheet != table.sheet])
    return _conversions(other, names) if other is not None and other.sample else []


def read_conversions(
    path: FilePath, names: Sequence[str], *, encoding: str | None = None, decimal: str | None = None
) -> list[Conversion]:
    """Read a table of conversions between the products called `names`."""
    tables = list(open_tables(path, _PAIR_NEEDED, encoding=encoding, decimal=decimal))
    table = tables[0] if len(tables) == 1 else _conversion_sheet(tables)
    if table is None:
        raise InputError(
            f"{path}: no conversions were found. Give a table with the columns from, to, rate "
            "and cost; in a workbook, name its sheet 'conversions'."
        )
    return _conversions(table, names)


def read_records(
    table: Table, columns: Mapping[str, Sequence[str]], *, most_rows: int
) -> list[tuple[str, dict[str, Any]]]:
    """Return each row's place and its filled cells by key, and warn of what goes unused."""
    found = {key: header for key, names in columns.items() if (header := table.find(*names))}
    rows = table.read(found.values(), most_rows=most_rows)
    values: dict[str, Sequence[Any]] = {k: rows.texts(found[k]) for k in found if k in _TEXT_KEYS}
    for key in found:
        if key not in _TEXT_KEYS:
            numbers = rows.numbers(found[key], percent=key == "min_fill_rate")
            values[key] = ["" if math.isnan(number) else number for number in numbers]
    table.warn_unused(found.values(), known=[names[0] for names in columns.values()])
    _check_time_units(table, found.values())
    return [
        (rows.place(row), {key: cells[row] for key, cells in values.items() if cells[row] != ""})
        for row in range(len(rows))
    ]


def _conversions(table: Table, names: Sequence[str]) -> list[Conversion]:
    for headers in _PAIR_NEEDED:
        table.require(*headers)
    known = set(names)
    pairs: dict[tuple[str, str], Conversion] = {}
    for place, row in read_records(table, CONVERSION_COLUMNS, most_rows=MOST_PRODUCTS**2):
        with located(place):
            for end in ("from", "to"):
                if end not in row:
                    raise InputError(f"{end!r} is empty. Name a product, or remove the row.")
                if row[end] not in known:
                    checks.one_of(row[end], names, "product")
            source, target = row["from"], row["to"]
            if (source, target) in pairs:
                raise InputError(
                    f"conversion from {source!r} to {target!r} appears twice. Keep one."
                )
            pairs[source, target] = conversion_from_dict(row)
    return list(pairs.values())


def _conversion_sheet(tables: Sequence[Table]) -> Table | None:
    others = [table for table in tables if not table.is_hidden]
    named = [table for table in others if _CONVERSION_SHEET.search(table.sheet or "")]
    # A changeover matrix has from, to and cost too, so a sheet with another name needs a rate.
    needed = [*_PAIR_NEEDED, CONVERSION_COLUMNS["rate"]]
    found = named or [table for table in others if table.count_matches(needed) == len(needed)]
    if len(found) > 1:
        raise InputError(
            f"{found[0].path}: the sheets {found[0].sheet!r} and {found[1].sheet!r} both look "
            "like conversions. Keep one, or hide the other."
        )
    if not found:
        for table in others:
            if table.count_matches(_PAIR_NEEDED) == len(_PAIR_NEEDED):
                warnings.warn(
                    f"{table.place} is not used. If it holds conversions, name it 'conversions'.",
                    DataWarning,
                    stacklevel=2,
                )
    return found[0] if found else None


def _order_sizes(text: str) -> dict[str, float]:
    pair = r"(\d{1,9})\s*[=:]\s*(\d*[.,]?\d+(?:[eE]-\d+)?)"
    pairs = re.findall(pair, text)
    if not pairs or re.sub(pair, "", text).strip("{},;| "):
        raise InputError(
            f"order_sizes is {text!r}. Give lots and their probabilities, such as 1=0.7 3=0.3."
        )
    checks.distinct([lots for lots, _ in pairs], "order size")
    return {lots: float(chance.replace(",", ".")) for lots, chance in pairs}


def _check_time_units(table: Table, headers: Collection[str]) -> None:
    units = {
        unit[1].lower(): header
        for header in headers
        if (unit := re.search(r"(?i)\b(minute|hour|shift|day|week|month|year)", header))
    }
    if len(units) > 1:
        raise InputError(
            f"{table.place}: the columns {' and '.join(map(repr, units.values()))} have different "
            "time units. Restate every rate and cost in one of them."
        )


def _refuse_other_kinds(table: Table) -> None:
    if table.count_matches([("finishing_rate",)]) and not table.find("production_rate"):
        kind, mend = "a two-echelon plant", "Write it as TOML, with a [wip] table"
    elif table.find(*PRODUCT_COLUMNS["demand_rate"]) and table.find("holding_cost"):
        return
    elif table.count_matches([MARKET_KEYS[2:]]):
        kind, mend = "a market, not a plant", "Write it as TOML and give it to `substock price`"
    elif table.count_matches(_PAIR_NEEDED) == len(_PAIR_NEEDED):
        kind, mend = "conversions, not a plant", "Give it with --conversions, beside the plant"
    elif any(re.search(r"(?i:\bdate\b)|[a-z]Date|_date", header) for header in table.headers):
        kind, mend = "an order history, not a plant", "Make a plant from it with `substock fit`"
    else:
        return
    raise InputError(f"{table.place}: this looks like {kind}. {mend}.")
