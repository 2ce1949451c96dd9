"""Warning of the columns that a table has, and that its kind has no use for."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from substock.files import vocabulary
from substock.files.locales import unit_word
from substock.files.tables.cells import is_number, to_text
from substock.files.tables.columns import Column
from substock.files.tables.fields import Field
from substock.files.tables.filters import chosen_by, filtering
from substock.files.tables.matching import (
    nearest,
)
from substock.files.tables.table import Table
from substock.files.tables.units import (
    split_unit,
    time_unit_in,
)
from substock.files.words import header_key, tokens

_MATTERS = re.compile(
    "cost|setup|changeover|leadtime|shelflife|expir|capacity|rate$|batch|lotsize|moq|minorder"
    "|minimumorder|servicelevel|safetystock|penalt|yield|scrap|revenue|max.*stock|conver|substit"
    "|fillrate|kosten|rust"
)
_MISSPELT = 0.8  # how alike a header must be to a role's name
_SERVICE_LEVELS = (0.8, 1)


def warn_of_unused(table: Table, columns: Sequence[Column], found: Collection[Column]) -> None:
    """Warn of unused columns that look as if they matter, or like a misspelt role."""
    absent = [c for c in columns if c not in found and c.key not in table.source.columns]
    has_rates = not table.source.units and any(column.time == "rate" for column in found)
    for field in table.unused:
        if field in chosen_by(table):
            continue
        unused = f"the column {field.header!r} is not used, so the result takes no account of it."
        if role := _likely_role(field, absent):
            table.reading.warn(f"{unused} If it is {role}, give {table.choosing(role, field)}.")
        elif has_rates and field.kind == "text" and all(map(_is_time_unit, field.examples)):
            every, one = (
                table.source.option("unit", u) for u in ("time_unit=week", "production_rate=hour")
            )
            table.reading.warn(
                f"{unused} It has the unit {field.examples[0]!r:.30}: name that of all rates and "
                f"costs as in {every}, or that of one as in {one}."
            )
        elif field.kind == "text" and (gone := next(filter(_is_cancelled, field.examples), None)):
            option = filtering(table, field, to_text(gone), keep=False)
            table.reading.warn(f"{unused} To leave out the rows with {gone!r:.30}, give {option}.")
        elif _MATTERS.search(header_key(field.name)) and any(map(is_number, field.examples)):
            table.reading.warn(unused)


def _likely_role(field: Field, absent: Sequence[Column]) -> str | None:
    """The role that a header nearly spells, or a share for a column of service levels."""
    if role := nearest(field.name, [column.key for column in absent], _MISSPELT):
        return role
    if field.kind != "number" or (
        field.says(vocabulary.MONEY) and "rate" not in field.name.lower()
    ):
        return None
    low, high = _SERVICE_LEVELS
    shares = field.amounts[~field.is_blank]
    is_percent = "%" in field.name or all("%" in str(cell) for cell in field.examples)
    is_level = ((shares >= low) & (shares < high)).all()
    return next((c.key for c in absent if c.kind == "share" and (is_percent or is_level)), None)


def _is_cancelled(cell: Any) -> bool:
    return vocabulary.CANCELLED.match(to_text(cell))


def _is_time_unit(cell: Any) -> bool:
    """Whether a cell is a unit such as "week" or "pcs/h", and no name."""
    text = to_text(cell)
    is_rate = bool(split_unit(text)[1] and time_unit_in(text))
    return is_rate or any(
        unit_word(word, foreign=False) for word in tokens(text) if len(tokens(text)) < 3
    )
