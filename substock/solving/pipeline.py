"""`solve`: from a plant to its best policy."""

import time

import numpy as np

from formulations.measures import measure
from formulations.plant import Plant
from formulations.plant_events import build_model
from formulations.table_policy import TablePolicy
from formulations.truncation import Decisions
from heuristics.exact.budget import Budget
from heuristics.exact.iteration import first_region, optimise
from heuristics.exact.start import level_keeper
from heuristics.exact.threads import using_threads
from substock.performance import performance_fields
from substock.solution import Solution, SolverReport, Status
from substock.solving.certificate import Checked, confirm, factorisation_dominates, weighty_states


def solve(
    plant: Plant,
    *,
    method: str = "auto",
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    production: str = "dynamic",
    substitution: str = "dynamic",
    solver: str = "highs",
    threads: int | None = None,
    seed: int = 0,
) -> Solution:
    """Find the policy with the least long-run average cost."""
    started = time.monotonic()
    model = build_model(plant)
    budget, centre = Budget.of(model, time_limit), np.ones(len(model.stocks), np.int32)
    with using_threads(threads):
        optimum = optimise(
            first_region(model, level_keeper(model, centre), centre, budget), tolerance, budget
        )
        region = optimum.region
        checked = Checked(region, optimum.error, SolverReport(optimum.rounds, optimum.steps))
        kept = weighty_states(optimum.chain, region.masses, 0.1 * tolerance * optimum.scale)
        wanted = method == "lp" or (method == "auto" and not factorisation_dominates(kept, region))
        if optimum.converged and wanted:
            checked = confirm(optimum, kept, solver, tolerance, budget)
    region, rest = checked.region, checked.region.resting_point()
    measures = measure(model, region.states, region.decisions, region.masses)
    table = Decisions(region.decisions.choices[optimum.trusted])
    return Solution(
        **performance_fields(plant, model, measures),
        average_cost=region.gain,
        error=checked.error,
        status=Status.OPTIMAL if optimum.converged else Status.TIME_LIMIT,
        method="lp" if checked.report.lp_solver else "iteration",
        lower_bound=region.gain - checked.error,
        hedging_point=dict(
            zip(plant.names, (x * plant.lot_size for x in rest.tolist()), strict=False)
        ),
        policy=TablePolicy(plant, region.states[optimum.trusted], table, rest),
        states=len(region.states),
        seconds=time.monotonic() - started,
        solver=checked.report,
    )
