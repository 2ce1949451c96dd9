"""substock fit-prices"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _season as options, _shared as shared
from substock.commands._shared import option


@shared.reads_tables("sales", "stock")
def command(
    context: typer.Context,
    sales: Annotated[
        list[Path],
        typer.Argument(metavar="SALES", help="Dates, products, prices and quantities: a table."),
    ],
    out: Annotated[Path | None, option("--out", "Write the season.", "FILE.toml")] = None,
    stock: options.Stock = None,
    periods: Annotated[
        int | None, option("--periods", "The periods left to sell in. Default: 8.", "N")
    ] = None,
    split: Annotated[
        str | None,
        option("--split", "Check a fit to the sales before this date, or the first 70%.", "DATE"),
    ] = None,
    period: Annotated[
        str | None, option("--period", "Add the sales up by day, week or month.", "UNIT")
    ] = None,
    discounts: options.Discounts = None,
    elasticity: Annotated[
        float | None, option("--elasticity", "The range's mean elasticity, if known.", "NUMBER")
    ] = None,
    currency: options.Currency = None,
    report: shared.Report = None,
    as_json: shared.Json = False,
) -> None:
    """Fit the response to price from a shop's sales, and write a season for markdown."""
    from substock.files.seasons import check_season_destination
    from substock.price_fitting import fit_prices

    shared.check_outputs(context, "out")
    if out:
        check_season_destination(out)
    result = fit_prices(
        shared.source(context, "sales", sales),
        stock=shared.optional_source(context, "stock", stock),
        periods=periods,
        split=split,
        period=period,
        discounts=options.numbers(discounts, "--discounts", "0,20%,50%"),
        elasticity=elasticity,
        currency=currency,
    )
    if out:
        result.write(out)
    shared.deliver(result, as_json, report, None, result.products_frame)
