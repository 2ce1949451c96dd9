"""Finding a schedule: by the heuristic, and then by the MILP if that is asked for or pays."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.errors import InfeasibleLimitsError, OutOfReachError, SolverError
from formulations.schedule.checking import violations
from formulations.schedule.demand import Floats
from formulations.schedule.outlook import outlook
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Schedule
from substock.solving.result import Status

METHODS = ("auto", "milp", "heuristic")

# Work is HiGHS's steps, such as nodes and rounds of cuts, times the model's rows.
_MILP_WORK = 1e7
_AUTO_WORK = 3e5
_AUTO_CELLS = 50  # products times periods: up to here, HiGHS proves most plans within a second
_HINDSIGHT_ENTRIES = 60_000  # up to here, the relaxation takes under half a minute
_LONGEST_MILP = 300.0  # seconds, as the work on the first relaxation cannot be counted
_ENTRIES_A_SECOND = 2e4  # that Pyomo builds and compiles, which cannot be interrupted
_OPTIMAL_GAP = 2e-4  # the solver's own gap, and as much again for its tolerances

_log = logging.getLogger("substock")

Extension = Callable[[Any], object]


@dataclass(frozen=True)
class Found:
    """A schedule, and what is known about it. `fill_rates` are those of planning afresh."""

    schedule: Schedule
    method: str = "heuristic"
    status: Status = Status.HEURISTIC
    lower_bound: float | None = None
    fill_rates: Floats | None = None
    notes: tuple[str, ...] = ()


def find(
    problem: Problem, method: str, deadline: float = math.inf, extend: Extension | None = None
) -> Found:
    """A schedule that has passed the checker. `deadline` is on the clock of `time.monotonic`."""
    from heuristics.scheduling.planner import Planner

    planner = Planner(problem, deadline)
    found = Found(planner.plan(), fill_rates=planner.fill_rates)
    is_small = len(problem.shop) * problem.periods <= _AUTO_CELLS
    if time.monotonic() > deadline and not extend:
        found = replace(found, status=Status.TIME_LIMIT)
    elif method == "milp" or extend:
        work = _MILP_WORK if deadline == math.inf else math.inf
        found = improve(problem, found.schedule, work, deadline, extend)
    elif method == "auto" and problem.is_known and is_small:
        found = improve(problem, found.schedule, _AUTO_WORK, deadline)
    if faults := violations(problem, found.schedule):
        raise SolverError(f"the plan cannot be carried out: {faults[0]}.")
    return found


def first_period(problem: Problem, method: str, deadline: float) -> Schedule:
    """A schedule that starts as `find`'s does. Its later periods may be missing."""
    from heuristics.scheduling.planner import Planner

    if method == "milp" or problem.is_known:
        return find(problem, method, deadline).schedule
    return Planner(problem).first_period()


def hindsight_bound(problem: Problem, deadline: float) -> float | None:
    """A lower bound on the cost of a problem with known demand, or None if it is out of reach.

    Beyond a small size it is the linear relaxation's, which HiGHS's search raises only slowly.
    """
    from linear_programs.lot_sizing.model import build, size_of
    from linear_programs.lot_sizing.solving import relaxation_bound

    size = size_of(problem)
    if size > _HINDSIGHT_ENTRIES or time.monotonic() + size / _ENTRIES_A_SECOND > deadline:
        return None
    if len(problem.shop) * problem.periods <= _AUTO_CELLS:
        return find(problem, "auto", deadline).lower_bound
    model = build(problem)
    return relaxation_bound(model, min(deadline - time.monotonic(), _LONGEST_MILP))


def improve(
    problem: Problem, start: Schedule, work: float, deadline: float, extend: Extension | None = None
) -> Found:
    """The MILP's plan from `start`, or `start` itself if HiGHS finds none better."""
    from heuristics.scheduling.planner import suits_annealing
    from linear_programs.lot_sizing.model import build, size_of
    from linear_programs.lot_sizing.schedules import schedule_of, set_start
    from linear_programs.lot_sizing.solving import solve

    if not extend and time.monotonic() + size_of(problem) / _ENTRIES_A_SECOND > deadline:
        return Found(start, status=Status.TIME_LIMIT, notes=("There was no time for the MILP.",))
    _log.info("Building the MILP")
    model = build(problem)
    set_start(model, problem, start)
    if extend:
        extend(model)
    seconds = _LONGEST_MILP if deadline == math.inf else deadline - time.monotonic()
    good_start = suits_annealing(problem) and not extend
    try:
        outcome = solve(model, good_start=good_start, work=work, seconds=seconds)
    except InfeasibleLimitsError:
        if extend:
            raise
        return Found(start, notes=("The MILP has no plan within max_stock and the batch rules.",))
    status = Status.TIME_LIMIT if outcome.timed_out else Status.HEURISTIC
    found = Found(start, "heuristic", status)
    if outcome.cost is not None:
        schedule = schedule_of(model, problem)
        if extend or _is_better(problem, schedule, start):
            found = Found(schedule, "milp", status)
    elif extend:
        raise OutOfReachError("HiGHS found no plan that meets the added rows. Give it more time.")
    if not problem.is_known:
        note = (
            "The MILP fixes every period now. If the plan is made again each period, the default "
            "method usually costs less."
        )
        return replace(found, notes=(note,))
    cost = outlook(problem, found.schedule).cost
    if extend and outcome.cost is not None:
        cost = outcome.cost  # the objective may have changed
    if cost - outcome.bound <= _OPTIMAL_GAP * cost + 1e-9:
        found = replace(found, method="milp", status=Status.OPTIMAL)
    return replace(found, lower_bound=outcome.bound, notes=_detours(problem))


def _is_better(problem: Problem, schedule: Schedule, start: Schedule) -> bool:
    if violations(problem, schedule):
        return False
    return outlook(problem, schedule).cost <= outlook(problem, start).cost * (1 + 1e-9)


def _detours(problem: Problem) -> tuple[str, ...]:
    """A note if passing through one product twice in a period might pay."""
    for matrix in (problem.shop.changeover_costs, problem.shop.changeover_times):
        for via in range(len(matrix)):
            if np.any(matrix[:, via, None] + matrix[via] < matrix * (1 - 1e-9)):
                return (
                    "Some changeovers are cheaper or quicker by way of a third product. The lower "
                    "bound holds for plans that change into each product at most once a period.",
                )
    return ()
