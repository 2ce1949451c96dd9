"""Which header stands for which declared column."""

import difflib
from collections.abc import Callable, Collection, Sequence

from formulations import checks
from formulations.errors import InputError
from substock.files import vocabulary
from substock.files.locales import is_currency, unit_word
from substock.files.reading import quoted
from substock.files.tables.columns import Column
from substock.files.tables.fields import Field
from substock.files.tables.table import Table
from substock.files.tables.units import TIME_UNIT, split_unit, time_unit_in
from substock.files.toml import located
from substock.files.words import Words, header_key, tokens

_FILLERS = Words(
    "qty quantity pcs pieces units unit total avg average mean target current menge",
    "of the de du d di des der",
)
_NEAR = 0.75  # how alike a header must be to be suggested


def match(table: Table, columns: Sequence[Column]) -> dict[Column, Field]:
    """The column that each role has: the user's, or else the one whose header says so."""
    found = {column: field for column in columns if (field := table.given(column.key))}
    for column, field in found.items():
        table.use(field, column.key)
    # An exact name goes before a loose one, whatever their roles.
    for key in (_whole, header_key, _core):
        for column in columns:
            is_open = column not in found and column.key not in table.source.columns
            if is_open and (field := _called(table, column, key)):
                found[column] = table.use(field, column.key)
    return {column: found[column] for column in columns if column in found}


def called(fields: Sequence[Field], names: Sequence[str]) -> list[Field]:
    """The columns that have one of the names, with or without a unit in brackets."""
    keys = set(map(header_key, names))
    return [field for field in fields if header_key(field.name) in keys]


def count_named(headers: Sequence[str], columns: Sequence[Column]) -> int:
    """How many of the columns some header names, however loosely."""
    keys = {key(header) for header in headers for key in (header_key, _core)}
    return sum(
        any(key(name) in keys for name in c.headers for key in (_whole, _core)) for c in columns
    )


def check_roles(table: Table, roles: Collection[str]) -> None:
    """Refuse a role in `--column` that this kind of table does not have."""
    with located(table.place(), "--column"):
        for role in table.source.columns:
            checks.one_of(role, roles, "role")


def check_units(table: Table, roles: Collection[str]) -> None:
    """Refuse a role in `--unit` that has no column."""
    with located(table.place(), "--unit"):
        for role in table.source.units:
            checks.one_of(role, [*roles, TIME_UNIT], "role")


def product_by_contents(table: Table, products: Collection[str]) -> Field | None:
    """The column that holds the most of the known products; without any, the only one of text."""
    free = [field for field in table.fields if field not in table.used]
    if not products:
        texts = [f for f in free if f.kind == "text" and not f.says(_NO_PRODUCT)]
        return texts[0] if len(texts) == 1 else None
    held = {field: known_products(field, products) for field in free}
    best = max(held, key=held.__getitem__, default=None)
    return best if best is not None and held[best] else None


def known_products(field: Field, products: Collection[str]) -> int:
    """How many of the known products a column holds."""
    return len(
        set(products).intersection((field.sample if field.codes is None else field).labels[0])
    )


def missing(table: Table, column: Column) -> InputError:
    """The refusal of a table that lacks a column. It suggests the nearest."""
    mend = f"Add it, or name it with {table.choosing(column.key)}"
    if near := nearest(column.key, [field.header for field in table.unused], _NEAR):
        mend = f"If {near!r} is meant, give {table.choosing(column.key, near)}"
    return InputError(
        f"{table.grid.place_of(table.header_line)}: the column {column.key!r} is missing. {mend}. "
        f"The header has: {quoted([field.header for field in table.fields], 25)}."
    )


def nearest(name: str, others: Collection[str], cutoff: float) -> str | None:
    """The one of `others` that is spelt most like `name`, if any is close."""
    keys = {header_key(other): other for other in others}
    close = difflib.get_close_matches(header_key(name), keys, n=1, cutoff=cutoff)
    return keys[close[0]] if close else None


_NO_PRODUCT = vocabulary.PLACE | vocabulary.PARTY | vocabulary.GROUPING | vocabulary.REMARK


def _called(table: Table, column: Column, key: Callable[[str], str]) -> Field | None:
    by_key: dict[str, list[Field]] = {}
    for field in table.fields:
        if field not in table.used:
            by_key.setdefault(key(field.name), []).append(field)
    for name in column.headers:
        found = by_key.get(_core(name) if key is _core else _whole(name), [])
        found = [field for field in found if key is _whole or _suits(field, column)]
        if len(found) > 1:
            found = [field for field in found if field.kind != "blank"] or found[:1]
        if len(found) > 1:
            raise InputError(
                f"{table.grid.place_of(table.header_line)}: the columns {found[0].header!r} and "
                f"{found[1].header!r} have the same name. Choose with "
                f"{' or '.join(table.choosing(column.key, field) for field in found[:2])}."
            )
        if found:
            return found[0]
    return None


def _suits(field: Field, column: Column) -> bool:
    """Whether a header's unit fits the role: "stock (days)" and "stock (EUR)" count no pieces."""
    if column.kind != "quantity" or column.time:
        return True
    unit = split_unit(field.name)[1]
    is_money = vocabulary.MONEY.within(field.name) or any(
        map(is_currency, unit.strip("()[] ").split())
    )
    return not (is_money or "%" in unit or time_unit_in(field.name))


def _whole(header: str) -> str:
    return header_key(header, with_unit=True)


def _core(header: str) -> str:
    """A header's words in any order, without its unit and without words that add nothing."""
    words = [
        w for w in tokens(split_unit(header)[0]) if w == "min" or not unit_word(w, foreign=False)
    ]
    kept = [
        word
        for word in words
        if not _FILLERS.match(word) and not is_currency(word.upper(), foreign=False)
    ]
    return " ".join(sorted(word.removesuffix("s") for word in kept or words)) or _whole(header)
