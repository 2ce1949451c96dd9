"""Options of the commands that read an order history."""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands._shared import option

HistoryFile = Annotated[
    Path, typer.Argument(metavar="HISTORY", help="Orders: a CSV, TSV or XLSX table.")
]
HistoryFiles = Annotated[
    list[Path],
    typer.Argument(metavar="HISTORY...", help="Orders: one or more CSV, TSV or XLSX tables."),
]
ProductColumn = Annotated[str | None, option("--product", "The column of products.", "COLUMN")]
DateColumn = Annotated[str | None, option("--date", "The column of dates.", "COLUMN")]
QuantityColumn = Annotated[str | None, option("--quantity", "The column of pieces.", "COLUMN")]
DayFirst = Annotated[
    bool | None,
    option("--day-first/--month-first", "Whether 01/02/2024 is in February or January."),
]
