"""substock export"""

from pathlib import Path
from typing import Annotated, Any

import typer

from formulations.errors import InputError
from substock.commands import _shared as shared
from substock.commands._shared import option
from substock.text import printable

_MARKET_OPTIONS = ("model", "all_regions", "format")
_LP_OPTIONS = ("tolerance", "production", "substitution", "extra_stock")


@shared.reads_plant
def command(
    context: typer.Context,
    source: Annotated[Path, typer.Argument(metavar="PLANT-OR-MARKET", help="The input file.")],
    out: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="FILE.lp or FILE.mps; for a market, also a folder."),
    ],
    tolerance: Annotated[
        float | None, option("--tolerance", "Relative error that the states allow.", "SHARE")
    ] = None,
    production: Annotated[str | None, option("--production", "dynamic or static.", "RULE")] = None,
    substitution: Annotated[
        str | None, option("--substitution", "dynamic, static or none.", "RULE")
    ] = None,
    extra_stock: Annotated[
        int | None, option("--extra-stock", "Room for more stock than the optimum holds.", "LOTS")
    ] = None,
    model: Annotated[
        str | None, option("--model", "A market's model, in place of the file's.", "NAME")
    ] = None,
    all_regions: Annotated[
        bool, option("--all-regions", "Write every region of a market into a folder.")
    ] = False,
    format: Annotated[str | None, option("--format", "lp or mps, for a folder.", "NAME")] = None,
    as_json: shared.Json = False,
) -> None:
    """Write a plant's LP or a market's QP for any other solver."""
    import substock
    from substock.files.markets import describes_market
    from substock.files.toml import read_toml

    flags = {k: v for k, v in context.params.items() if k not in ("source", "out", "as_json")}
    given = {k: v for k, v in flags.items() if v is not False and v not in (None, (), [])}
    is_market = source.suffix.lower() == ".toml" and describes_market(read_toml(source))
    for key in given:
        if (key in _MARKET_OPTIONS) != is_market:
            kind = "market" if is_market else "plant"
            raise InputError(
                f"{source}: --{key.replace('_', '-')} has no meaning for a {kind}. Leave it out."
            )
    problem: Any = substock.read_market(source) if is_market else shared.load_plant(source, context)
    options = {key: value for key, value in given.items() if key in _MARKET_OPTIONS + _LP_OPTIONS}
    files = [str(path) for path in substock.export(problem, out, **options)]
    wrote = (
        f"Wrote {files[0]}."
        if len(files) == 1
        else f"Wrote {len(files)} files into {Path(files[0]).parent}."
    )
    shared.show({"files": files} if as_json else printable(wrote), as_json)
