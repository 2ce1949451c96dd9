"""substock inspect"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _shared as shared
from substock.commands._shared import option


@shared.reads_tables("table")
def command(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A CSV, TSV or XLSX table, or a history's files."),
    ],
    read_as: Annotated[
        str | None,
        option("--as", "history, plant, costs, stock, changeovers or conversions.", "KIND"),
    ] = None,
    rows: Annotated[int, option("--rows", "How many rows to show.", "N")] = 10,
    only: Annotated[list[str] | None, option("--only", "A history's products.", "A,B")] = None,
    as_json: shared.Json = False,
) -> None:
    """Show how a table is read, and its first rows as understood."""
    from substock.files.inspection import inspect

    source = shared.source(context, "table", files)
    shared.show(inspect(source, read_as=read_as, rows=rows, only=only or None), as_json)
