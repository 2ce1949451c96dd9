"""The account of how a table was read, and collecting those of all the tables of one command."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from formulations.errors import DataWarning

_collected: ContextVar[list["Reading"] | None] = ContextVar("readings", default=None)


@dataclass(eq=False)
class Reading:
    """What was taken from a table, and what was left out.

    Attributes
    ----------
    table
        What it was read as, such as "history" or "stock".
    file, sheet
        Where it is. A text file has no sheet.
    rows
        The rows that were taken.
    layout
        How they are arranged, in words.
    columns
        The header of each role.
    period, first_day, last_day
        What one date stands for and the days covered; or the time unit of rates and costs.
    units
        The unit of each role that has one, and any conversion.
    left_out
        Rows and columns that have no part in the result.
    other_sheets
        The workbook's sheets that were not read.
    notes, warnings
        Other choices that were made. Each warning was also given as a `DataWarning`.
    """

    table: str
    file: str
    sheet: str | None = None
    rows: int = 0
    layout: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    period: str | None = None
    first_day: str | None = None
    last_day: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    other_sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _is_published: bool = field(default=False, repr=False)

    @property
    def place(self) -> str:
        """The file and sheet, to begin a message with."""
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"

    def warn(self, message: str, place: str | None = None) -> None:
        """Record a doubt. It is held back while the table is only being tried."""
        text = f"{place or self.place}: {message}"
        if text not in self.warnings:
            self.warnings.append(text)
            if self._is_published:
                warnings.warn(text, DataWarning, stacklevel=3)

    def note(self, message: str) -> None:
        """Record a choice that needs no warning."""
        if message not in self.notes:
            self.notes.append(message)

    def publish(self) -> None:
        """Give the warnings, and add the account to those of the running command."""
        self._is_published = True
        if (collected := _collected.get()) is not None:
            collected.append(self)
            # A sheet that another table of the same command came from is not left out.
            siblings = [reading for reading in collected if reading.file == self.file]
            read = {reading.sheet for reading in siblings}
            for reading in siblings:
                reading.other_sheets = [name for name in reading.other_sheets if name not in read]
        for text in self.warnings:
            warnings.warn(text, DataWarning, stacklevel=3)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def heading(self) -> str:
        """What was read as what, in one line."""
        rows = f"{self.rows:,} row{'' if self.rows == 1 else 's'}"
        return f"Read {self.place} as the {self.table}: {rows}{self.layout and ', '}{self.layout}."

    def details(self) -> list[tuple[str, str]]:
        """The rest of the account, as labels and texts."""
        columns = [
            role if header == role else f"{role} {header!r:.60}"
            for role, header in self.columns.items()
        ]
        period = f"per {self.period}" if self.period else ""
        if self.first_day:
            period = f"{self.first_day} to {self.last_day}, by {self.period}"
        details = [
            ("Columns", ", ".join(columns)),
            ("Period", period),
            ("Units", "; ".join(f"{role} in {unit}" for role, unit in self.units.items())),
            (
                "Left out",
                "; ".join([*self.left_out, *named("sheet", self.other_sheets)]) or "nothing",
            ),
            *(("Note", note) for note in self.notes),
        ]
        return [(label, text) for label, text in details if text]

    def __str__(self) -> str:
        return "\n".join([self.heading(), *(f"  {name}: {text}" for name, text in self.details())])


@contextmanager
def readings() -> Iterator[list[Reading]]:
    """Collect the account of every table that is read inside. Reports written inside show them."""
    collected: list[Reading] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def readings_so_far() -> list[Reading]:
    """The accounts that `readings` has collected. A table that was read twice is there once."""
    return list({str(reading): reading for reading in _collected.get() or ()}.values())


def quoted(items: Sequence[object], most: int = 6) -> str:
    """The first few items in quotes, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(repr(str(item)[:60]) for item in items[:most]) + more


def named(kind: str, names: Sequence[str]) -> list[str]:
    """Such as ["the columns 'A', 'B'"], or nothing if there are no names."""
    return [f"the {kind}{'s' * (len(names) > 1)} {quoted(names, 12)}"] if names else []


def counted(count: int, thing: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
