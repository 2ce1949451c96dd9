"""A table whose rows are loaded, with the account that its reading keeps."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field as default
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from substock.files.reading import Reading, counted, named, quoted
from substock.files.tables.fields import Field
from substock.files.tables.grid import Grid
from substock.files.tables.source import Source
from substock.files.toml import located
from substock.files.words import header_key

# Turns a message and a row into a refusal that names the place.
Refusal = Callable[[str, int], InputError]


@dataclass(eq=False)
class Table:
    """The columns of one table.

    Attributes
    ----------
    lines
        Each row's line in the file.
    titles
        The text above the header.
    used
        The role of each column that has one.
    """

    grid: Grid
    source: Source
    reading: Reading
    fields: list[Field]
    lines: Any
    titles: Sequence[str]
    header_line: int
    used: dict[Field, str] = default(default_factory=dict)
    other_sheets: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def unused(self) -> list[Field]:
        """The columns that have no role yet, and are not blank."""
        return [field for field in self.fields if field not in self.used and field.kind != "blank"]

    def place(self, row: int | None = None, field: Field | None = None) -> str:
        """Where the table is, or one of its rows or cells, to begin a message with."""
        place = self.grid.place if row is None else self.grid.place_of(int(self.lines[row]))
        return place if field is None else f"{place}, column {field.header!r:.80}"

    def error(self, message: str, row: int | None = None, field: Field | None = None) -> InputError:
        """A refusal that begins with the place."""
        return InputError(f"{self.place(row, field)}: {message}")

    def keep(self, rows: Any) -> None:
        """Drop the rows outside a mask."""
        self.lines = self.lines[rows]
        for field in self.fields:
            field.take(rows)

    def use(self, field: Field, role: str) -> Field:
        """Give a column its role, and say so in the account."""
        if self.used.setdefault(field, role) != role:
            raise self.error(
                f"the column {field.header!r:.80} is named for two purposes. Give "
                f"{self.used[field]} and {role} a column each."
            )
        self.reading.columns[role] = field.header
        return field

    def named(self, name: str, option: str) -> Field:
        """The column that the user names in an option. "column 3" is the third."""
        with located(self.place(), option):
            checks.name(name, "the column")
            for key in (str, lambda text: header_key(text, with_unit=True), header_key):
                found = [f for f in self.fields if key(name) and key(name) in map(key, _names(f))]
                if len(found) > 1:
                    raise InputError(
                        f"{len(found)} columns go by {name!r:.60}. Name one by its place, as "
                        f'"column {found[0].position + 1}".'
                    )
                if found:
                    return found[0]
            place = re.fullmatch(r"column (\d{1,6})", name)
            for field in self.fields:
                if place and field.position + 1 == int(place[1]):
                    return field
            checks.one_of(name, [field.header for field in self.fields], "column")
        raise AssertionError(name)

    def given(self, role: str) -> Field | None:
        """The column that the user has given a role, if any."""
        name = self.source.columns.get(role)
        return self.named(name, self.choosing(role)) if name not in (None, "") else None

    def choosing(self, role: str, field: Field | str | None = None) -> str:
        """The option that gives a column a role."""
        name = self.name_of(field) if isinstance(field, Field) else field
        if role in ("product", "date", "quantity") and self.is_dated and not self.source.scope:
            return self.source.option(role, name)
        return self.source.option("column", f"{role}={'COLUMN' if name is None else name}")

    def choosing_none(self, role: str) -> str:
        """The option that says that no column has a role."""
        return self.source.option("column", f"{role}=")

    @property
    def is_dated(self) -> bool:
        """Whether it is read as a history, for which commands have --product and its like."""
        return self.reading.table in ("history", "sales")

    def name_of(self, field: Field) -> str:
        """What an option must call a column."""
        is_shared = sum(other.header == field.header for other in self.fields) > 1
        return f"column {field.position + 1}" if is_shared else field.header

    def ask(self, role: str, fields: Sequence[Field]) -> InputError:
        """The question which of several columns has a role."""
        names = " and ".join(repr(field.header[:60]) for field in fields[:5])
        options = " or ".join(self.choosing(role, field) for field in fields[:3])
        return self.error(f"the columns {names} could each be the {role}. Choose with {options}.")

    def lacks(self, role: str, other_mend: str = "") -> InputError:
        """The refusal of a table in which no column has a role."""
        return self.error(
            f"no column is clearly the {role}. Name it with {self.choosing(role)}{other_mend}. "
            f"The header has: {quoted([field.header for field in self.fields], 25)}."
        )

    def leave_out(self, rows: Any, why: str) -> None:
        """Put the rows of a mask in the account."""
        if number := int(np.count_nonzero(rows)):
            self.reading.left_out.append(f"{counted(number, 'row')} {why}")

    def publish(self) -> None:
        """Put the columns and sheets that have no role in the account, and hand it over."""
        self.reading.left_out += named(
            "column",
            [f.header for f in self.unused if f.header != self.reading.columns.get("status")],
        )
        self.reading.other_sheets = list(self.other_sheets)
        self.reading.publish()


def _names(field: Field) -> Iterable[str]:
    return field.header, field.name
