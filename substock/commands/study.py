"""substock study"""

from pathlib import Path
from typing import Annotated

import typer

from formulations.errors import SubstockError
from substock.commands import _shared as shared
from substock.commands._shared import option
from substock.studies.catalogue import NAMES


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help=f"A plant or market file with lists of values, or one of: {', '.join(NAMES)}.",
        ),
    ],
    out: Annotated[Path, option("--out", "The folder for results. Reuse it to resume.", "DIR")],
    quick: Annotated[bool, option("--quick", "Run only a small sample.")] = False,
    jobs: Annotated[
        int | None, option("--jobs", "Worker processes. By default one for each core.", "N")
    ] = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "Run on this Dask scheduler's workers.", "ADDRESS")
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Rerun one of the thesis's studies, or sweep a grid of your own."""
    from substock.studies.pipeline import study

    result = study(name, out, quick=quick, jobs=jobs, scheduler=scheduler)
    shared.show(result, as_json)
    if len(result.failures) == len(result.table):
        raise SubstockError(f"every case failed. The first: {result.failures.note.iloc[0]}")
