"""substock evaluate"""

from typing import Annotated

import typer

from substock.commands import _shared as shared
from substock.commands._shared import option


@shared.reads_plant
def command(
    context: typer.Context,
    plant: shared.PlantFile,
    policy: Annotated[
        str,
        option(
            "--policy",
            "A name such as tuned, prio-dh or lq-stla; a saved policy; or a Python file that "
            "defines decide(stock).",
            "NAME-OR-FILE",
        ),
    ],
    method: shared.EvaluationMethod = "auto",
    order: Annotated[
        str | None,
        option("--order", "Priority order: products with commas between, or a rule.", "ORDER"),
    ] = None,
    tolerance: shared.Tolerance = 1e-7,
    precision: shared.Precision = 0.005,
    time_limit: Annotated[
        float | None, option("--time-limit", "Stop with the interval so far.", "SECONDS")
    ] = None,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
    report: shared.Report = None,
    table: shared.TableFile = None,
    as_json: shared.Json = False,
) -> None:
    """Find one policy's cost, exact or simulated."""
    import substock

    shared.check_outputs(context)
    loaded = shared.load_plant(plant, context)
    listed = order is not None and ("," in order or order in loaded.names)
    evaluation = substock.evaluate(
        loaded,
        policy,
        method=method,
        order=[name.strip() for name in order.split(",")] if order and listed else order,
        tolerance=tolerance,
        precision=precision,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
    )
    shared.deliver(evaluation, as_json, report, table, lambda: shared.products_frame(evaluation))
