"""The user's conditions on rows, such as one status or one warehouse."""

import csv
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from formulations import checks
from substock.files.reading import quoted
from substock.files.tables.cells import to_text
from substock.files.tables.fields import Field
from substock.files.tables.source import as_list
from substock.files.tables.table import Table
from substock.files.toml import located
from substock.files.words import fold

EVERY = "*"


class Condition(NamedTuple):
    """A column, its values as the user wrote them, and whether they are the ones to keep."""

    field: Field
    values: str | list[str]
    keeps: bool


def conditions(table: Table) -> Iterator[Condition]:
    """The conditions of `where`."""
    where, option = table.source.where, table.source.option("where")
    if isinstance(where, Mapping):
        for name, values in where.items():
            yield Condition(table.named(name, option), list(map(to_text, as_list(values))), True)
        return
    for text in as_list(where):
        parts = re.fullmatch(r"(?s)(.+?)(!?=)(.*)", str(text))
        if not parts:
            raise table.error(f"{option} is {text!r:.60}. Write it as {option} Status=Shipped.")
        yield Condition(table.named(parts[1].strip(), option), parts[3].strip(), parts[2] == "=")


def chosen_by(table: Table) -> set[Field]:
    """The columns about which the user has decided, so that no guess is made."""
    return {condition.field for condition in conditions(table)}


def wanted_rows(table: Table) -> Any:
    """The mask of the rows that meet every condition. The others go into the account."""
    wanted = np.ones(len(table), bool)
    for field, given, keeps in conditions(table):
        if given in (EVERY, [EVERY]):
            continue
        labels = {fold(label) for label in field.labels[0]}
        values = split_names(given, lambda name: fold(name) in labels) or [""]  # noqa: B023
        with located(table.place(None, field), table.source.option("where")):
            # A value that is not there is a slip, unless another file of several has it.
            if keeps and not labels & set(map(fold, values)):
                checks.one_of(values[0], field.labels[0], "value")
        if absent := [value for value in values if fold(value) not in labels]:
            table.reading.warn(f"no row has {quoted(absent)} in the column {field.header!r}.")
        folded = set(map(fold, values))
        meets = field.has_label(lambda label: fold(label) in folded) == keeps  # noqa: B023
        relation = "is not" if keeps else "is"
        table.leave_out(wanted & ~meets, f"in which {field.header!r} {relation} {quoted(values)}")
        wanted &= meets
    if not wanted.any():
        raise table.error(f"no row meets {table.source.option('where')}. Loosen it.")
    return wanted


def filtering(table: Table, field: Field, value: str, *, keep: bool = True) -> str:
    """The option that keeps, or drops, the rows with a value."""
    return table.source.option("where", f"{table.name_of(field)}{'=' if keep else '!='}{value}")


def fill_down_as_told(table: Table) -> None:
    """Fill the blanks of the columns that the user named."""
    for name in as_list(table.source.fill_down):
        field = table.named(name, table.source.option("fill-down"))
        field.fill_down(field.is_blank)


def split_names(given: Any, is_known: Any) -> list[str]:
    """The names in a list, or in text such as `A,B`. A name with a comma may stand in quotes."""
    if not isinstance(given, str):
        return [name for name in dict.fromkeys(str(name).strip() for name in given) if name]
    if is_known(given.strip()):
        return [given.strip()]
    text = " ".join(given.splitlines())[: csv.field_size_limit()]
    return split_names(next(csv.reader([text], skipinitialspace=True), []), is_known)
