"""substock forecast"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _history as orders, _shared as shared
from substock.commands._shared import option


@shared.reads_tables("history")
def command(
    context: typer.Context,
    history: orders.HistoryFiles,
    periods: Annotated[
        int | None, option("--periods", "Default: 14 days, 8 weeks or 6 months.", "N")
    ] = None,
    period: Annotated[
        str | None,
        option("--period", "day, week, month or quarter. Default: the history's.", "UNIT"),
    ] = None,
    start: Annotated[
        str | None, option("--start", "The first day. Default: that after the history.", "DATE")
    ] = None,
    out: Annotated[
        Path | None, option("--out", "Write the forecast as CSV or XLSX, for `plan`.", "FILE")
    ] = None,
    only: Annotated[str | None, option("--only", "The products to forecast.", "A,B")] = None,
    report: shared.Report = None,
    as_json: shared.Json = False,
) -> None:
    """Forecast each product's demand from an order history."""
    from substock.forecasting import forecast

    shared.check_outputs(context, "out")
    source = shared.source(context, "history", history)
    result = forecast(source, periods, period=period, start=start, only=only)
    if out is not None:
        result.write(out)
    shared.deliver(result, as_json, report, None, result.to_frame)
