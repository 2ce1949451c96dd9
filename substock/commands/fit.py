"""substock fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from formulations.errors import InputError
from substock.commands import _history as orders, _shared as shared
from substock.commands._shared import option
from substock.files.atomic import check_writable


@shared.reads_tables("history", "costs", "conversions", "changeovers")
def command(
    context: typer.Context,
    history: orders.HistoryFiles,
    out: Annotated[
        Path | None, option("--out", "Write the result as TOML, CSV or XLSX.", "FILE")
    ] = None,
    costs: Annotated[
        Path | None, option("--costs", "Production rates and costs, for a whole plant.", "TABLE")
    ] = None,
    period: Annotated[
        str | None, option("--period", "The time unit: day (the default) or week.", "UNIT")
    ] = None,
    only: Annotated[
        list[str] | None, option("--only", "The products to fit. May be repeated.", "A,B")
    ] = None,
    since: Annotated[str | None, option("--since", "Fit from this day on.", "DATE")] = None,
    before: Annotated[str | None, option("--before", "Fit the days before this.", "DATE")] = None,
    lot_size: shared.LotSize = None,
    substitution_rate: shared.SubstitutionRate = None,
    substitution_cost: shared.SubstitutionCost = None,
    conversions: shared.Conversions = None,
    changeovers: shared.Changeovers = None,
    as_json: shared.Json = False,
) -> None:
    """Fit demand to an order history."""
    from substock.fitting import fit

    inputs = {"costs": costs, "conversions": conversions, "changeovers": changeovers}
    if out is not None:
        check_writable(out)
        if out.resolve() in [path.resolve() for path in (*history, *inputs.values()) if path]:
            raise InputError(f"{out}: this is one of the inputs. Give --out another name.")
    tables: dict[str, Any] = {k: shared.optional_source(context, k, v) for k, v in inputs.items()}
    if costs is not None:  # their options may be for sheets beside the costs
        tables |= {k: shared.source(context, k, v) for k, v in inputs.items()}
    result = fit(
        shared.source(context, "history", history),
        period=period,
        lot_size=lot_size,
        only=only or None,
        since=since,
        before=before,
        substitution_rate=substitution_rate,
        substitution_cost=substitution_cost,
        **tables,
    )
    if out is not None:
        result.write(out)
    shared.show(result, as_json)
