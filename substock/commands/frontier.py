"""substock frontier"""

from typing import Annotated

import typer

from formulations.errors import InputError
from substock.commands import _shared as shared
from substock.commands._shared import option


@shared.reads_plant
def command(
    context: typer.Context,
    plant: shared.PlantFile,
    fill_rates: Annotated[
        str | None, option("--fill-rates", "The floors, such as 0.9,0.95.", "LIST")
    ] = None,
    products: Annotated[
        list[str] | None, option("--product", "Floor only this product. May be repeated.", "NAME")
    ] = None,
    method: Annotated[str, option("--method", "auto, lp or iteration.", "NAME")] = "auto",
    tolerance: shared.Tolerance = 1e-6,
    report: shared.Report = None,
    table: shared.TableFile = None,
    as_json: shared.Json = False,
) -> None:
    """Show what each floor on the fill rate costs."""
    from substock.solving.frontier import FILL_RATES, frontier

    try:
        floors = FILL_RATES if fill_rates is None else [float(f) for f in fill_rates.split(",")]
    except ValueError:
        raise InputError(
            f"--fill-rates is {fill_rates!r}. Give shares between commas, such as 0.9,0.95."
        ) from None
    shared.check_outputs(context)
    loaded = shared.load_plant(plant, context)
    result = frontier(loaded, floors, products=products, method=method, tolerance=tolerance)
    shared.deliver(result, as_json, report, table, result.points_frame)
