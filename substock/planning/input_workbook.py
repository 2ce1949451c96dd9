"""One workbook that holds a plant, its tables and its settings, each on the sheet of its name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from formulations import checks
from formulations.errors import InputError
from formulations.plant import Plant
from substock.files.history import as_date
from substock.files.plants import read_plant
from substock.files.tables import Column, Source, as_source, is_table, read_table, sheets_of
from substock.files.tables.source import is_frame
from substock.files.time_units import calendar_unit
from substock.files.toml import located
from substock.files.words import header_key

# The names of each table's sheet, the preferred one first.
SHEETS = {
    "settings": ("settings",),
    "history": ("history", "order history"),
    "stock": ("stock",),
    "forecast": ("forecast",),
    "orders": ("orders", "open orders"),
    "calendar": ("calendar",),
    "levels": ("levels",),
}
SETTINGS = ("time_unit", "currency", "period", "periods", "start", "set_up_for", "batch_made")
PERIODS = ("day", "week")

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_COLUMNS = (
    Column("setting", "text", ("name", "key", "option")),
    Column("value", "text"),
    Column("meaning", "text", ("note", "notes"), required=False),
)


@dataclass(frozen=True, eq=False)
class Book:
    """A plant, and the tables and settings that came with it, by the names of `plan`'s options."""

    plant: Plant
    given: Mapping[str, Any] = field(default_factory=dict)

    def pick(self, name: str, chosen: Any) -> Any:
        """What the user chose, or else what the workbook has."""
        return self.given.get(name) if chosen is None else chosen


def open_book(source: Any) -> Book:
    """A plant as it is, or read from its file together with what else that holds."""
    if isinstance(source, Book | Plant):
        return source if isinstance(source, Book) else Book(source)
    if not is_table(source):
        raise InputError(
            f"the plant is a {type(source).__name__}. Give a Plant, or the path of its file."
        )
    return book_around(read_plant(source), as_source(source))


def book_around(plant: Plant, source: Source) -> Book:
    """The plant that was read from `source`, with the tables and settings on the other sheets."""
    tables = _tables(source)
    sheet = tables.pop("settings", None)
    settings = _settings(sheet, plant) if sheet else {}
    labels = {key: settings.pop(key) for key in ("time_unit", "currency") if key in settings}
    return Book(replace(plant, **labels), tables | settings)


def _tables(source: Source) -> dict[str, Source]:
    """The sheets that have rows and are named after a table."""
    path = source.parts[0]
    if is_frame(path) or Path(path).suffix.lower() not in _WORKBOOKS:
        return {}
    filled = {header_key(name): name for name, has_rows in sheets_of(source).items() if has_rows}
    return {
        table: Source(path, sheet=filled[key], decimal=source.decimal, day_first=source.day_first)
        for table, names in SHEETS.items()
        for key in map(header_key, reversed(names))
        if key in filled
    }


def _settings(sheet: Source, plant: Plant) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for place, row in read_table(sheet, "settings", _COLUMNS).rows():
        with located(place):
            name = "_".join(row.get("setting", "").lower().replace("-", " ").split())
            if checks.one_of(name, SETTINGS, "setting") in settings:
                raise InputError(f"{name} is set twice. Keep one row.")
            if "value" in row:
                settings[name] = _value(name, row["value"], plant)
    return settings


def _value(name: str, text: str, plant: Plant) -> Any:
    if name == "period":
        return checks.one_of(calendar_unit(text) or text, PERIODS, name)
    if name == "start":
        return as_date(text, name)
    if name == "set_up_for":
        return checks.one_of(text, plant.names, "product")
    if name in ("periods", "batch_made"):
        if not text.isdecimal():
            raise InputError(f"{name} is {text!r:.60}. Give a whole number.")
        return int(text)
    if name == "time_unit" and (own := calendar_unit(plant.time_unit)) not in (
        None,
        calendar_unit(text),
    ):
        raise InputError(
            f"the time unit is {text!r:.60}, but the products' rates are per {own}. Correct one."
        )
    return text
