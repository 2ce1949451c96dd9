"""`export`: a plant's or a market's formulation as a file for any other solver."""

import os
from pathlib import Path
from typing import Any

from formulations.market import Market
from formulations.plant import Plant
from substock.files.atomic import check_writable


def export(problem: Plant | Market, path: str | os.PathLike[str], **options: Any) -> list[Path]:
    """Write an .lp or .mps file, and return the files written.

    A plant takes the options of `formulate`, and a market those of `export_market`.
    """
    if isinstance(problem, Market):
        from substock.pricing import export_market

        return export_market(problem, path, **options)
    from substock.solving.formulation import check_suffix, formulate

    check_suffix(path)
    check_writable(path)
    formulate(problem, **options).write(path)
    return [Path(path)]
