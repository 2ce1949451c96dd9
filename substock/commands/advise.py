"""substock advise"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _shared as shared
from substock.commands._shared import option
from substock.text import printable


@shared.reads_tables("stock", "wip")
def command(
    context: typer.Context,
    policy: Annotated[
        Path, typer.Argument(metavar="POLICY", help="A policy saved by solve --save.")
    ],
    stock: Annotated[
        str, option("--stock", "Net pieces, as A=3,B=-1 or as a table: product, stock.", "STOCK")
    ],
    wip: Annotated[
        str | None, option("--wip", "Semi-finished pieces: a number, or A=2,B=0.", "STOCK")
    ] = None,
    set_up_for: Annotated[
        str | None,
        option("--set-up-for", "The product that a line with changeovers made last.", "NAME"),
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Say what to make and convert now."""
    from substock.advising.pipeline import advise

    action = advise(
        policy,
        shared.source(context, "stock", stock),
        shared.optional_source(context, "wip", wip),
        set_up_for=set_up_for,
    )
    shared.show(action if as_json else printable(str(action)), as_json)
