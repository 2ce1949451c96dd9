"""Writing a market's QPs as .lp or .mps files."""

import itertools
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from formulations import checks
from formulations.errors import InputError
from formulations.market import Market
from formulations.model_files import SUFFIXES
from pricing_qp.export import closed_forms
from pricing_qp.export.program import Program, unit_powers
from pricing_qp.models import responsive, two_period
from substock.files.atomic import check_writable, replacing
from substock.pricing.inputs import market_under

_TITLE = "A region of a market's expected profit, written by substock."


def export_market(
    market: Market,
    path: str | os.PathLike[str],
    *,
    all_regions: bool = False,
    model: str | None = None,
    format: str | None = None,
    concave: bool = True,
) -> list[Path]:
    """Write the QP of the best region, or of every region, and return the files written.

    The best file's optimum is the market's best profit.

    Parameters
    ----------
    market
        The products and their demand.
    path
        A name that ends in .lp or .mps, or a folder for every region. The folder's files are
        numbered from the best region down, and replace those of an earlier export.
    all_regions
        Make the folder if it is missing. A path such as out.mps means .mps files in the folder out.
    model
        By default the market's.
    format
        "lp" or "mps". By default the path's suffix, or "lp" for a folder without one.
    concave
        Write a region that is not concave as the concave face that holds its optimum, which a
        convex solver such as HiGHS solves rightly. False writes it whole, for a global solver.

    Raises
    ------
    InputError
        If the format is unknown, or the path cannot be written.
    """
    market, target = market_under(market, model), Path(path)
    own = target.suffix.lower() if target.suffix.lower() in SUFFIXES else None
    suffix = own if format is None else "." + checks.one_of(format, ("lp", "mps"), "format")
    if own and own != suffix:
        raise InputError(f"{target}: the name ends in {own}, but the format is {format}. Give one.")
    means_folder = target.is_dir() or os.fspath(path).endswith(("/", os.sep))
    if all_regions or means_folder:
        folder = target.with_suffix("") if own and not means_folder else target
        return _fill(folder, market, suffix or ".lp", concave)
    if suffix is None:
        raise InputError(
            f"{target}: unknown format. Give a name that ends in .lp or .mps, or a folder for "
            "every region."
        )
    check_writable(target)
    _write(next(_programs(market, concave)), market, target, suffix)
    return [target]


def _fill(folder: Path, market: Market, suffix: str, concave: bool) -> list[Path]:
    if not folder.is_dir():
        if folder.exists():
            raise InputError(f"{folder}: this is a file. Give a folder for the regions.")
        check_writable(folder)
    programs, written = _programs(market, concave), []
    first = next(programs)  # so that a market out of reach leaves no folder behind
    folder.mkdir(exist_ok=True)
    for rank, program in enumerate(itertools.chain([first], programs), start=1):
        written.append(folder / f"region_{rank:06}{suffix}")
        _write(program, market, written[-1], suffix)
    for stale in set(folder.glob(f"region_*{suffix}")) - set(written):
        if re.fullmatch(r"region_\d{6}", stale.stem) and stale.is_file():
            with open(stale, "rb") as file:
                is_ours = _TITLE.encode() in file.readline(200)
            if is_ours:
                stale.unlink()
    return written


def _write(program: Program, market: Market, path: Path, suffix: str) -> None:
    stock, price = unit_powers(market.demand)
    key = [f"Product {i}: {json.dumps(name)}" for i, name in enumerate(market.names, start=1)]
    if stock or price:
        key.append(
            f"Multiply stocks by 1e{stock}, prices by 1e{price} and profit by 1e{stock + price}."
        )
    lead = [_TITLE, f"Model: {market.model}. The optimum of this file is {program.optimum:.12g}."]
    with replacing(path, suffix) as scratch:
        program.write(scratch, [*lead, *program.remarks, *key])


def _programs(market: Market, concave: bool) -> Iterator[Program]:
    demand = market.demand
    if market.model == "single-period":
        return closed_forms.single_period_programs(demand)
    if market.model == "late-markdown":
        return iter([closed_forms.late_markdown_program(demand)])
    from pricing_qp.export.regions import programs  # only these models need Numba

    if market.model == "responsive":
        return programs(demand, responsive.piecewise(demand), ["stock1", "stock2"], concave)
    return programs(demand, two_period.piecewise(demand), ["stock1", "stock2", "price"], concave)
