"""substock compare"""

from typing import Annotated

import typer

from substock.commands import _shared as shared
from substock.commands._shared import option


@shared.reads_plant
def command(
    context: typer.Context,
    plant: shared.PlantFile,
    policies: Annotated[
        list[str] | None,
        option("--policy", "Only this policy; may be repeated. Default: all.", "NAME-OR-FILE"),
    ] = None,
    optimum: Annotated[bool, option("--optimum/--no-optimum", "Try for the optimum.")] = True,
    method: shared.EvaluationMethod = "auto",
    tolerance: shared.Tolerance = 1e-6,
    precision: shared.Precision = 0.01,
    time_limit: Annotated[
        float | None, option("--time-limit", "For all policies together.", "SECONDS")
    ] = None,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
    report: shared.Report = None,
    table: shared.TableFile = None,
    as_json: shared.Json = False,
) -> None:
    """Compare all policies, the bounds, and the optimum where it is in reach."""
    import substock

    shared.check_outputs(context)
    comparison = substock.compare(
        shared.load_plant(plant, context),
        policies or None,
        optimum=optimum,
        method=method,
        tolerance=tolerance,
        precision=precision,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
    )
    shared.deliver(comparison, as_json, report, table, comparison.policies_frame)
