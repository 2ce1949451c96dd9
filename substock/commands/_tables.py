"""The options that say how to read a command's tables.

Most hold for the command's main table, or for another if its name and a colon come first, as in
`--where stock:Site=North`. Those of `_FOR_ALL` hold for every table unless they name one.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from formulations.errors import InputError

if TYPE_CHECKING:
    from substock.files.tables import Source

Command = Callable[..., None]


def _repeatable(name: str, text: str, metavar: str) -> Any:
    return Annotated[list[str] | None, typer.Option(name, help=text, metavar=metavar)]


def _column(name: str, what: str) -> Any:
    return Annotated[
        str | None, typer.Option(name, help=f"The column of {what}.", metavar="COLUMN")
    ]


_OPTIONS = {
    "sheet": _repeatable("--sheet", "The workbook's sheet to read.", "NAME"),
    "where": _repeatable(
        "--where",
        "Keep only these rows: Status=Shipped,Open or Site!=North. This and the options below "
        "take TABLE: in front for a table other than the first.",
        "COLUMN=VALUES",
    ),
    "column": _repeatable("--column", "The column of a role, or none.", "ROLE=COLUMN"),
    "unit": _repeatable("--unit", "A time unit or factor: holding_cost=year.", "ROLE=UNIT"),
    "layout": _repeatable("--layout", "lines, products-across or dates-across.", "NAME"),
    "header_row": _repeatable("--header-row", "The line of the header.", "N"),
    "fill_down": _repeatable("--fill-down", "A blank repeats the cell above.", "COLUMN"),
    "keep_totals": Annotated[
        bool | None, typer.Option("--keep-totals", help="Take what looks like a total for data.")
    ],
    "encoding": _repeatable("--encoding", "The text encoding.", "NAME"),
    "delimiter": _repeatable("--delimiter", "What separates the cells.", "CHARACTER"),
    "decimal": _repeatable("--decimal", "The decimal mark: point or comma.", "MARK"),
    "day_first": Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="Whether 01/02/2024 is in February."),
    ],
    "date_format": _repeatable("--date-format", "How dates are spelt: %y/%m/%d.", "CODES"),
}
_DATED_OPTIONS = {
    "spacing": _repeatable("--spacing", "What a date stands for: day, week, month...", "PERIOD"),
    "first_date": _repeatable("--first-date", "The start of periods without a year.", "DATE"),
    "missing": _repeatable("--missing", "What NA counts as: zero or mean.", "NAME"),
}
_ROLE_OPTIONS = {
    "product": _column("--product", "products"),
    "date": _column("--date", "dates"),
    "quantity": _column("--quantity", "pieces"),
}
_UNDATED = ("plant", "costs", "conversions", "changeovers", "stock", "wip", "levels", "products")
_FOR_ALL = ("encoding", "decimal")
_SINGLE = (*_FOR_ALL, "layout", "header_row", "delimiter", "date_format", *_DATED_OPTIONS)


def with_options(command: Command, options: Mapping[str, Any]) -> Command:
    """Give a command those options that it does not declare. They are in `context.params`."""
    own = inspect.signature(command).parameters
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in options.items()
        if name not in own
    ]

    @functools.wraps(command)
    def extended(**given: Any) -> None:
        command(**{name: given[name] for name in own})

    extended.__signature__ = inspect.Signature([*own.values(), *added])  # type: ignore[attr-defined]
    return extended


def reads_tables(*tables: str) -> Callable[[Command], Command]:
    """Give a command the options for its tables, the main one first. It must take `context`."""

    def decorate(command: Command) -> Command:
        names = (*getattr(command, "tables", ()), *tables)
        options = {} if names[0] in _UNDATED else dict(_ROLE_OPTIONS)
        options |= _OPTIONS | ({} if set(names) <= set(_UNDATED) else _DATED_OPTIONS)
        for name in names[1:]:
            text = f"The workbook's sheet for the {name}."
            options[f"{name}_sheet"] = _repeatable(f"--{name}-sheet", text, "NAME")
        extended = with_options(command, options)
        extended.tables = names  # type: ignore[attr-defined]
        return extended

    return decorate


def source(context: typer.Context, table: str, data: Any) -> "Source":
    """A path, or a list of them, with the command's options for that table."""
    from substock.files.tables.source import Source

    names: tuple[str, ...] = getattr(context.command.callback, "tables", (table,))
    is_main = table == names[0]

    def values(key: str) -> list[str]:
        given = context.params.get(key) or ()
        kept = []
        for value in [given] if isinstance(given, str) else given:
            name, colon, rest = value.partition(":")
            if not (colon and name in names):
                name, rest = table if key in _FOR_ALL else names[0], value
            if name == table:
                kept.append(rest)
        return kept

    single: dict[str, Any] = {key: given[-1] for key in _SINGLE if (given := values(key))}
    if single.get("header_row", "").isdecimal():
        single["header_row"] = int(single["header_row"][:20])
    roles = {key: context.params.get(key) for key in _ROLE_OPTIONS if is_main}
    return Source(
        data,
        sheet=context.params.get("sheet" if is_main else f"{table}_sheet") or None,
        day_first=context.params.get("day_first"),
        columns=_pairs(values("column"), "--column", "quantity=Sold")
        | {key: header for key, header in roles.items() if header is not None},
        where=values("where"),
        units=_pairs(values("unit"), "--unit", "holding_cost=year"),
        fill_down=values("fill_down"),
        keep_totals=bool(context.params.get("keep_totals")),
        scope="" if is_main else table,
        **single,
    )


def optional_source(context: typer.Context, table: str, data: Any) -> "Source | None":
    """Like `source`, for a table that need not be given."""
    return None if data in (None, [], ()) else source(context, table, data)


def input_paths(options: Mapping[str, Any]) -> list[Path]:
    """Every value among the options that could name a file."""
    given = (v if isinstance(v, list | tuple) else [v] for v in options.values())
    return [Path(v) for values in given for v in values if v and isinstance(v, str | Path)]


def _pairs(values: list[str], option: str, example: str) -> dict[str, Any]:
    for value in values:
        if "=" not in value:
            raise InputError(f"{option} is {value!r:.60}. Write it as {option} {example}.")
    return {key.strip(): rest.strip() for key, _, rest in (v.partition("=") for v in values)}
