"""substock markdown"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _season as options, _shared as shared
from substock.commands._shared import option


@shared.reads_tables("products", "stock", "sold")
def command(
    context: typer.Context,
    season: Annotated[
        Path, typer.Argument(metavar="SEASON", help="A season: TOML, or a table of products.")
    ],
    sold: Annotated[
        Path | None, option("--sold", "The season's sales so far, at their prices.", "TABLE")
    ] = None,
    stock: options.Stock = None,
    periods: Annotated[
        int | None, option("--periods", "The periods left, in place of the file's.", "N")
    ] = None,
    method: Annotated[str, option("--method", "auto, exact or heuristic.", "NAME")] = "auto",
    out: Annotated[Path | None, option("--out", "Write the price list.", "FILE.xlsx")] = None,
    report: shared.Report = None,
    discounts: options.Discounts = None,
    traffic: Annotated[
        str | None, option("--traffic", "How busy each period left will be.", "1,1,0.8")
    ] = None,
    markdown_only: Annotated[
        bool | None,
        option("--markdown-only/--allow-rises", "Whether a discount may never shrink."),
    ] = None,
    switching: Annotated[
        float | None, option("--switching", "Lost customers who buy another product.", "SHARE")
    ] = None,
    sales_cv: Annotated[
        float | None, option("--sales-cv", "How much a period's demand varies.", "SHARE")
    ] = None,
    popularity_cv: Annotated[
        float | None,
        option("--popularity-cv", "How far off a product's sales may be all season.", "SHARE"),
    ] = None,
    currency: options.Currency = None,
    seed: shared.Seed = 0,
    as_json: shared.Json = False,
) -> None:
    """Set this period's discounts for a range that must be cleared over a season."""
    from substock.files.seasons import read_season
    from substock.markdowns import markdown, price_list

    shared.check_outputs(context, "out")
    if out:
        price_list.check_price_list_destination(out)
    read = read_season(
        shared.source(context, "products", season),
        stock=shared.optional_source(context, "stock", stock),
        periods=periods,
        traffic=options.numbers(traffic, "--traffic", "1,1,0.8"),
        discounts=options.numbers(discounts, "--discounts", "0,20%,50%"),
        markdown_only=markdown_only,
        switching=switching,
        sales_cv=sales_cv,
        popularity_cv=popularity_cv,
        currency=currency,
    )
    plan = markdown(read, shared.optional_source(context, "sold", sold), method=method, seed=seed)
    if out:
        price_list.write_price_list(plan, out)
    shared.deliver(plan, as_json, report, None, plan.products_frame)
