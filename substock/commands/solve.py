"""substock solve"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _shared as shared
from substock.commands._shared import option


@shared.reads_plant
def command(
    context: typer.Context,
    plant: shared.PlantFile,
    method: shared.SolveMethod = "auto",
    tolerance: shared.Tolerance = 1e-6,
    time_limit: Annotated[
        float | None, option("--time-limit", "Stop with the best policy so far.", "SECONDS")
    ] = None,
    production: Annotated[str, option("--production", "dynamic or static.", "RULE")] = "dynamic",
    substitution: Annotated[
        str, option("--substitution", "dynamic, static or none.", "RULE")
    ] = "dynamic",
    solver: Annotated[str, option("--solver", "Any installed Pyomo solver.", "NAME")] = "highs",
    threads: shared.Threads = None,
    max_states: Annotated[
        int | None, option("--max-states", "Default: as many as fit in 3.5 GB.", "N")
    ] = None,
    seed: shared.Seed = 0,
    save: Annotated[Path | None, option("--save", "Keep the policy for advise.", "POLICY")] = None,
    report: shared.Report = None,
    table: shared.TableFile = None,
    as_json: shared.Json = False,
) -> None:
    """Find the best policy for a plant."""
    import substock

    shared.check_outputs(context)
    solution = substock.solve(
        shared.load_plant(plant, context),
        method=method,
        tolerance=tolerance,
        time_limit=time_limit,
        production=production,
        substitution=substitution,
        solver=solver,
        threads=threads,
        seed=seed,
        max_states=max_states,
    )
    if save:
        substock.write_policy(solution.policy, save)
    shared.deliver(solution, as_json, report, table, lambda: shared.products_frame(solution))
