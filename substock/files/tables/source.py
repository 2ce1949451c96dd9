"""A table to read, with the user's answers to every guess that the reader makes."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from formulations.errors import InputError
from substock.files.text import FilePath

if TYPE_CHECKING:
    import pandas as pd

LAYOUTS = ("lines", "products-across", "dates-across")
SPACINGS = ("day", "week", "month", "quarter", "year")

_CHOICES = {"layout": LAYOUTS, "spacing": SPACINGS, "missing": ("zero", "mean")}
_MARKS = {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "bar": "|"}


@dataclass(frozen=True, eq=False)
class Source:
    """A table and how to read it. It may stand wherever a function takes a table's path.

    Parameters
    ----------
    data
        A path or a data frame. A history may be a list of them.
    sheet
        The workbook's sheet. For a history, a list of sheets joins them.
    header_row
        The line or row of the header, from 1.
    encoding, delimiter
        Of a text file, such as "cp1252" and ";".
    decimal
        "point" or "comma".
    day_first
        Whether 01/02/2024 is in February.
    date_format
        The spelling of dates in the codes of `strptime`, such as "%y/%m/%d".
    columns
        The header of each role, such as {"quantity": "Sold"}. "" says that there is none.
    where
        The rows to keep: "Status=Shipped,Open", "Site!=North", a list of such conditions, or a
        mapping from a header to its values. "Status=*" keeps all that a guess would leave out.
    units
        For a role, its time unit or a factor: {"holding_cost": "year", "quantity": 1000}. For a
        unit in a history's column of units, its pieces: {"Box": 12}.
    layout
        "lines", "products-across" or "dates-across".
    spacing
        What one date stands for: "day", "week", "month", "quarter" or "year".
    first_date
        The start of the first period, if the periods name no year.
    fill_down
        Columns in which a blank cell repeats the one above.
    keep_totals
        Take rows and columns that look like totals for data.
    missing
        Whether a quantity marked NA is "zero" or the product's "mean".
    scope
        Set by a command that reads several tables: the name that its options give this one.
    """

    data: Any
    _: KW_ONLY
    sheet: str | Sequence[str] | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    where: str | Sequence[str] | Mapping[str, Any] = ()
    units: Mapping[str, str | float] = field(default_factory=dict)
    layout: str | None = None
    spacing: str | None = None
    first_date: Any = None
    fill_down: str | Sequence[str] = ()
    keep_totals: bool = False
    missing: str | None = None
    scope: str = ""

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) not in (None, *choices):
                raise self._unfit(key, value, f"one of: {', '.join(choices)}")
        if self.decimal is not None:
            if self.decimal not in _MARKS:
                raise self._unfit("decimal", self.decimal, "point or comma")
            object.__setattr__(self, "decimal", _MARKS[self.decimal])
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if not re.fullmatch(r'[^"\r\n]', str(delimiter)):
                raise self._unfit("delimiter", self.delimiter, "one character, or tab")
            object.__setattr__(self, "delimiter", delimiter)
        if self.header_row is not None and (
            type(self.header_row) is not int or self.header_row < 1
        ):
            raise self._unfit("header-row", self.header_row, "a line number, from 1")
        for key in ("columns", "units"):
            if not isinstance(getattr(self, key), Mapping):
                raise self._unfit(key[:-1], getattr(self, key), "a mapping by role")

    def __str__(self) -> str:
        return ", ".join(map(name_of, self.parts))

    @property
    def parts(self) -> list[Any]:
        """The paths and data frames."""
        return list(self.data) if isinstance(self.data, list | tuple) else [self.data]

    @property
    def sheets(self) -> list[str]:
        """The sheets that the user named."""
        return [str(name) for name in as_list(self.sheet)]

    def option(self, name: str, value: object = None) -> str:
        """The option that gives this table a value, spelt so that it can be typed as it is."""
        if name == "sheet" and self.scope:
            return f"--{self.scope}-sheet" + ("" if value is None else f" {_typed(value)}")
        if value is None:
            return f"--{name}"
        return f"--{name} {_typed(f'{self.scope}:{value}' if self.scope else value)}"

    def _unfit(self, key: str, value: object, wanted: str) -> InputError:
        return InputError(f"{self}: --{key} is {value!r:.60}. Give {wanted}.")


TableLike: TypeAlias = Union[FilePath, "pd.DataFrame", Source, Sequence[Any]]


def as_source(given: TableLike, **options: Any) -> Source:
    """A table as a `Source`, in which those of `options` that are not None hold."""
    options = {key: value for key, value in options.items() if value is not None}
    if not isinstance(given, Source):
        return Source(given, **options)
    if "columns" in options:
        options["columns"] = {**given.columns, **options["columns"]}
    return replace(given, **options)


def is_frame(data: object) -> bool:
    """Whether this is a data frame, without importing pandas."""
    return hasattr(data, "columns") and hasattr(data, "iloc")


def is_table(given: object) -> bool:
    """Whether this is a path, a data frame or a `Source`."""
    return isinstance(given, str | os.PathLike | Source) or is_frame(given)


def name_of(data: object) -> str:
    """What a message calls a path or a data frame."""
    return "the data frame" if is_frame(data) else f"{data}"[:300]


def as_list(given: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set | frozenset) else [given]


def _typed(value: object) -> str:
    text = str(value)
    if re.fullmatch(r"[\w.,:=/+-]+", text):
        return text
    # Double quotes work in every shell, unless the text has something that they leave active.
    if re.search(r'["$`\\]|!(?!=)', text):
        return "'" + text.replace("'", "'\\''") + "'"
    return f'"{text}"'
