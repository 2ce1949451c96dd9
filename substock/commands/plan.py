"""substock plan"""

from pathlib import Path
from typing import Annotated

import typer

from formulations.errors import InputError
from substock.commands import _replan as replanning, _shared as shared
from substock.commands._shared import option

_TABLES = ("history", "forecast", "stock", "orders", "calendar")
_SUFFIXES = {"out": (".xlsx", ".csv", ".tsv"), "export": (".lp", ".mps")}


@shared.reads_plant
@shared.reads_tables(*_TABLES)
def command(
    context: typer.Context,
    plant: Annotated[
        Path | None,
        typer.Argument(
            metavar="PLANT", help="A plant, or a workbook with each table on the sheet of its name."
        ),
    ] = None,
    history: Annotated[
        list[Path] | None, option("--history", "The orders so far, to forecast from.", "TABLE")
    ] = None,
    stock: Annotated[
        str | None,
        option("--stock", "Today's net pieces: A=3,B=-1, or a table: product, stock.", "STOCK"),
    ] = None,
    forecast: Annotated[
        Path | None, option("--forecast", "Your own: product, date, quantity, perhaps sd.", "TABLE")
    ] = None,
    orders: Annotated[
        Path | None, option("--orders", "Open orders: product, date due, quantity.", "TABLE")
    ] = None,
    calendar: replanning.Calendar = None,
    set_up_for: Annotated[
        str | None, option("--set-up-for", "The product that the line made last.", "NAME")
    ] = None,
    batch_made: Annotated[
        float, option("--batch-made", "What its running batch has made so far.", "PIECES")
    ] = 0,
    period: Annotated[
        str | None, option("--period", "Default: the plant's time unit.", "day|week")
    ] = None,
    periods: Annotated[
        int | None, option("--periods", "Default: 14 days, 8 weeks, or your forecast's.", "N")
    ] = None,
    start: Annotated[
        str | None, option("--start", "The first day. Default: that after the history.", "DATE")
    ] = None,
    method: Annotated[str, option("--method", "auto, milp or heuristic.", "NAME")] = "auto",
    time_limit: Annotated[
        float | None, option("--time-limit", "Then give the best plan so far.", "SECONDS")
    ] = None,
    out: Annotated[
        Path | None, option("--out", "Write the plan as a workbook, or its runs as CSV.", "FILE")
    ] = None,
    report: shared.Report = None,
    export: Annotated[
        Path | None, option("--export", "Write the MILP for another solver.", "FILE.lp|.mps")
    ] = None,
    template: Annotated[
        Path | None, option("--template", "Only write a workbook to fill in.", "BOOK.xlsx")
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Plan the runs of the coming days or weeks."""
    if template is not None:
        _write_template(context, template, as_json)
        return
    if plant is None:
        raise InputError("no plant is named. Give one, or start with --template BOOK.xlsx.")
    shared.check_outputs(context, *_SUFFIXES)
    for key, path in (("out", out), ("export", export)):
        if path is not None and path.suffix.lower() not in _SUFFIXES[key]:
            raise InputError(f"{path}: end the name for --{key} in {' or '.join(_SUFFIXES[key])}.")

    from substock.planning.pipeline import plan

    book = replanning.load_book(context)
    tables = {name: replanning.table_of(context, book, name) for name in _TABLES}
    result = plan(
        book,
        set_up_for=set_up_for,
        batch_made=batch_made,
        period=period,
        periods=periods,
        start=start,
        method=method,
        time_limit=time_limit,
        **tables,  # type: ignore[arg-type]
    )
    if export is not None:
        result.export(export)
    if out is not None:
        result.write(out)
    shared.deliver(result, as_json, report, None, result.runs_frame)


def _write_template(context: typer.Context, path: Path, as_json: bool) -> None:
    from substock.planning.template import write_plan_template

    if given := [key for key in (*_TABLES, *_SUFFIXES, "report") if context.params[key]]:
        raise InputError(f"--template only writes a workbook to fill in. Leave out --{given[0]}.")
    write_plan_template(path, context.params["plant"] and replanning.load_book(context).plant)
    words = f"Wrote {path}. Fill it in as its first sheet says, and run: substock plan {path}"
    shared.show({"files": [str(path)]} if as_json else words, as_json)
