"""What `plan` and `backtest --replan` share: a plant's workbook, and the tables that go with it."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from formulations.errors import InputError
from substock.commands import _shared as shared
from substock.commands._shared import option

if TYPE_CHECKING:
    from substock.files.tables import Source
    from substock.planning.input_workbook import Book
    from substock.planning.replay_result import PlanBacktest

HistoryFiles = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="HISTORY...",
        help="Orders: one or more tables. With --replan, by default the plant's sheet 'history'.",
    ),
]
Replan = Annotated[
    str | None, option("--replan", "Forecast and plan afresh each day or week.", "day|week")
]
Levels = Annotated[
    Path | None, option("--levels", "With --replan, your own levels: product, min, max.", "TABLE")
]
Calendar = Annotated[
    Path | None, option("--calendar", "The line's working time: day, share.", "TABLE")
]

_ONLY_FOR_POLICIES = ("policy", "period", "seeds", "seed", "tolerance")


def load_book(context: typer.Context) -> "Book":
    """Read the plant with the command's options, and find the tables in its workbook."""
    from substock.planning.input_workbook import book_around

    path = Path(context.params["plant"])
    return book_around(shared.load_plant(path, context), shared.source(context, "plant", path))


def table_of(context: typer.Context, book: "Book", name: str) -> "Source | None":
    """The table that an option names, or else the workbook's sheet of that name."""
    if given := shared.optional_source(context, name, context.params[name]):
        return given
    source, found = shared.source(context, name, context.params["plant"]), book.given.get(name)
    return source if source.sheet else found and replace(source, sheet=found.sheet)


def replay(context: typer.Context) -> "PlanBacktest":
    """Run `backtest --replan`."""
    from substock.planning.replay import backtest_plan

    options = context.params
    for parameter in context.command.params:
        if (key := parameter.name) in _ONLY_FOR_POLICIES and options[key] != parameter.default:
            raise InputError(f"--{key} has no use with --replan. Leave it out.")
    book = load_book(context)
    tables: dict[str, Any] = {
        name: table_of(context, book, name) for name in ("history", "levels", "calendar")
    }
    if tables["history"] is None:
        raise InputError(
            f"{options['plant']}: there are no orders to replay. Name a HISTORY after the plant, "
            "or fill in the workbook's sheet 'history'."
        )
    chosen = {key: options[key] for key in ("split", "replan", "method", "time_limit")}
    return backtest_plan(book.plant, **(chosen | tables))


def refuse_without_replan(context: typer.Context) -> None:
    """Refuse a backtest of a policy that has a plan's options, or no history."""
    for key in ("levels", "calendar"):
        if context.params[key] is not None:
            raise InputError(f"--{key} is for replaying plans. Add --replan day or --replan week.")
    if not context.params["history"]:
        raise InputError("there are no orders to replay. Name a HISTORY after the plant.")
