"""The tuned policy as the answer for a plant that is too large to solve exactly."""

import math
from collections.abc import Sequence
from dataclasses import fields

from formulations.errors import OutOfReachError
from heuristics.bounds import bounds_of
from heuristics.policy_iteration.budget import Budget
from heuristics.tuned import tune
from substock.evaluating.performance import Performance
from substock.evaluating.pipeline import evaluate
from substock.solving.exact import Problem
from substock.solving.presenting import in_pieces
from substock.solving.result import Solution, Status
from substock.solving.settings import Settings

_LEAST_SECONDS = 0.3  # a simulation with no time at all would say nothing
_USUAL_SECONDS = 30.0  # for the simulation, where no time limit is given
_FOR_BOUNDS, _FOR_LINE_BOUNDS = 20.0, 3.0  # seconds left, below which only formulas bound the cost


def tuned_solution(
    problem: Problem, settings: Settings, budget: Budget, status: Status, notes: Sequence[str]
) -> Solution:
    """Tune a policy, then measure its cost on other random numbers and bound the optimum.

    Raises
    ------
    OutOfReachError
        If the policy breaks a limit.
    """

    def allowed(share: float) -> float | None:
        left = budget.seconds_left
        return None if left == math.inf else max(_LEAST_SECONDS, share * left)

    plant, seed, threads = problem.plant, settings.seed, settings.threads
    is_hurried = budget.seconds_left < (_FOR_LINE_BOUNDS if plant.has_changeovers else _FOR_BOUNDS)
    bounds = bounds_of(plant, quick=is_hurried)
    policy = tune(plant, seed=seed, seconds=allowed(0.6), threads=threads)
    seconds = allowed(1.0) or _USUAL_SECONDS
    found = evaluate(plant, policy, seed=seed, time_limit=seconds, threads=threads)
    if found.unmet_limits:
        raise OutOfReachError(
            f"the tuned policy does not meet {', '.join(found.unmet_limits)}, and no exact answer "
            "shows whether any policy can. Loosen the limit, allow more time, or use larger lots."
        )
    if found.seconds >= seconds and found.method == "simulation":
        notes = [*notes, "The simulation was cut short, and may not have warmed up."]
    return Solution(
        **{field.name: getattr(found, field.name) for field in fields(Performance)},
        status=Status.TIME_LIMIT if budget.seconds_left <= 0 else status,
        method="heuristic",
        lower_bound=max((bound.value for bound in bounds if bound.kind == "lower"), default=None),
        bounds={bound.name: bound.value for bound in bounds},
        hedging_point=in_pieces(plant, policy.hedging_point[: len(plant.names)].tolist()),
        policy=policy,
        states=found.states,
        seconds=0.0,
        limits=found.limits,
        notes=tuple(notes),
    )
