"""Reading and writing plant files."""

import re
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from formulations.plant import Plant
from substock.files.atomic import write_text
from substock.files.pair_tables import read_pairs
from substock.files.plant_data import plant_arguments, plant_from_dict, plant_to_dict
from substock.files.plant_options import set_lot_size, set_substitution
from substock.files.plant_tables import read_plant_table
from substock.files.tables import MOST_BYTES, SUFFIXES, Source, TableLike, as_source
from substock.files.tables.opening import only_part
from substock.files.tables.source import is_frame
from substock.files.text import FilePath, first_bytes
from substock.files.toml import located, read_toml

__all__ = ["plant_from_dict", "plant_to_dict", "read_plant", "write_plant"]


def read_plant(
    path: TableLike,
    *,
    lot_size: float | None = None,
    substitution_rate: float | None = None,
    substitution_cost: float | None = None,
    conversions: TableLike | None = None,
    changeovers: TableLike | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Plant:
    """Read a plant from TOML, or from a table (CSV, TSV, XLSX) with one row per product.

    Parameters
    ----------
    path
        The plant file, a data frame, or a `Source`.
    lot_size
        Replaces the file's. Order sizes are restated, so that orders keep their size in pieces.
    substitution_rate, substitution_cost
        Replace the file's values for all pairs. Single conversions keep their own.
    conversions
        A table with the columns from, to, rate and cost. Replaces the file's single conversions.
    changeovers
        A table with the columns from, to, time and cost, or a from-to matrix. Replaces the file's
        single changeovers.
    sheet
        The workbook's sheet of products, if several could be.
    encoding
        The text encoding, such as "cp1252", if the file does not show it.
    decimal
        "point" or "comma" (also "." or ","), if a table's numbers do not show it.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous or does not describe a valid plant.
    """
    source = as_source(path, sheet=sheet, encoding=encoding, decimal=decimal)
    file = only_part(source, "plant")
    data: dict[str, Any] = {}
    if not is_frame(file) and is_toml(file):
        _refuse_table_options(source)
        data = read_toml(file, encoding=source.encoding)
        with located(source):
            arguments = plant_arguments(data)
        sheets = None
    else:
        arguments, sheets = read_plant_table(source, lot_size=lot_size)
    names = [product.name for product in arguments["products"]]
    given = {"conversions": conversions, "changeovers": changeovers}
    arguments |= read_pairs(source, sheets, given, names, arguments.get("time_unit"))
    with located(source):
        if lot_size is not None:
            set_lot_size(arguments, lot_size)
        set_substitution(arguments, substitution_rate, substitution_cost)
        plant = Plant(**arguments, source=None if is_frame(file) else Path(file).name)
        stated = data.get("substitution", {})
        has_rate = "rate" in stated or substitution_rate is not None or plant.conversions
        if "cost" in stated and not has_rate:
            raise InputError(
                "[substitution] has a cost but no rate, so nothing could be converted. Add a "
                "rate, in pieces converted per time unit, or remove the table."
            )
    return plant


def write_plant(plant: Plant, path: FilePath, *, comment: str | None = None) -> None:
    """Write a plant as TOML, under an optional comment. A failure leaves the old file whole."""
    write_plant_data(plant_to_dict(plant), path, comment=comment)


def write_plant_data(data: dict[str, Any], path: FilePath, *, comment: str | None = None) -> None:
    """Write data in the shape of `plant_to_dict`, which need not be a whole plant yet."""
    import tomli_w

    if Path(path).suffix.lower() in SUFFIXES:
        raise InputError(f"{path}: a plant is written as TOML. Give a name that ends in .toml.")
    lines = re.sub(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", " ", comment or "").splitlines()
    blocks = ["".join(f"# {line}".rstrip() + "\n" for line in lines)] if lines else []
    blocks.append(tomli_w.dumps({k: v for k, v in data.items() if not isinstance(v, dict | list)}))
    # Laid out by hand, so that each product is one block that is easy to edit.
    for key, value in data.items():
        if isinstance(value, dict):
            blocks.append(tomli_w.dumps({key: value}))
        elif isinstance(value, list):
            for table in map(dict, value):
                sizes = table.pop("order_sizes", None)
                blocks.append(f"[[{key}]]\n{tomli_w.dumps(table)}")
                if sizes:
                    listed = ", ".join(f"{lots} = {chance!r}" for lots, chance in sizes.items())
                    blocks[-1] += f"order_sizes = {{ {listed} }}\n"
    write_text(path, "\n".join(blocks))


def _refuse_table_options(source: Source) -> None:
    if source.sheets:
        raise InputError(
            f"{source}: a TOML file has no sheets. Leave out {source.option('sheet')}."
        )
    for key, option in (("where", "where"), ("columns", "column"), ("units", "unit")):
        if getattr(source, key):
            raise InputError(
                f"{source}: --{option} is for tables, and this is TOML. Leave it out, or put the "
                "name of its table in front, as in changeovers:."
            )


def is_toml(path: FilePath) -> bool:
    """Whether a plant's file is TOML and not a table."""
    start = first_bytes(path, MOST_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    suffix = Path(path).suffix.lower()
    if suffix == ".json" or re.match(rb'\s*\{\s*"', start):
        raise InputError(f"{path}: this is JSON. Give a plant as TOML, CSV or XLSX.")
    # Editors add .txt to a name, so other suffixes say nothing about the contents.
    return suffix == ".toml" or bool(re.search(rb"(?m)^\s*(\[\[products]]|products\s*=)", start))
