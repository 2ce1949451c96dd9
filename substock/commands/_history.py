"""The argument of the commands that read an order history."""

from pathlib import Path
from typing import Annotated

import typer

HistoryFiles = Annotated[
    list[Path],
    typer.Argument(metavar="HISTORY...", help="Orders: one or more CSV, TSV or XLSX tables."),
]
