"""`compare`: every policy of a plant side by side, with the bounds and the optimum."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress

from formulations import checks, clock
from formulations.errors import (
    InfeasibleLimitsError,
    InputError,
    OutOfReachError,
    SolverError,
    UnstablePlantError,
)
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.plant.events import build_model
from formulations.policies.policy import Policy
from heuristics import tuned
from heuristics.bounds import bounds_of
from heuristics.rules.catalogue import RULE_NAMES, rule_policy, unmet_condition
from heuristics.simulation.assessment import Effort, states_needed
from heuristics.simulation.replications import UnstablePolicyError
from substock.comparing.result import Comparison, Result
from substock.evaluating.pipeline import Evaluation, checked_effort, evaluation_of
from substock.evaluating.policy_sources import POLICY_NAMES, PolicySource, is_name, policy_from
from substock.solving.result import Solution, Status

_LOG = logging.getLogger("substock")
_MOST_STATES = 150_000  # for each of some twenty policies
_HOPELESS_STATES = 1e9
_OPTIMUM_SECONDS = 20.0
_WEIGHTS = {"tuned": 8.0, "cyclic": 2.0, "min-max": 2.0}  # of the time; tuning takes longer
# Rules that ignore changeovers do badly with them. These stand for the rest, and get a few seconds.
_SHOWN_WITH_CHANGEOVERS = ("prio-dh", "lq-stla", "fcfs")
_SECONDS_WITH_CHANGEOVERS = 5.0
_FAILURES = {
    InfeasibleLimitsError: "no settings were found that meet the limits",
    UnstablePolicyError: "its backorders grow without end on this line",
    OutOfReachError: "it cannot be evaluated exactly here",
}


def compare(
    plant: Plant,
    policies: Sequence[PolicySource] | None = None,
    *,
    optimum: bool = True,
    method: str = "auto",
    tolerance: float = 1e-6,
    precision: float = 0.01,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Comparison:
    """Evaluate policies on common random numbers, and bound the optimum or find it.

    Parameters
    ----------
    policies
        Anything that `evaluate` takes. By default every named policy that suits the plant.
    optimum
        Whether to try for the optimum, for at most 20 seconds or a third of `time_limit`.
        What conversions save is then found too: exactly, or else by `tuned`.
    time_limit
        In seconds, shared among the policies.
    method, tolerance, precision, seed, threads
        As for `evaluate`.

    Raises
    ------
    InputError
        If the plant is not stable, or a policy that was asked for is unknown or faulty.
    """
    started = clock.now()
    effort = checked_effort(plant, method, tolerance, precision, seed, time_limit, threads)
    if isinstance(policies, str) or not isinstance(policies, Sequence | None):
        raise InputError(f"policies is {policies!r}. Give a list, such as ['tuned', 'lq-stla'].")
    model, skipped = build_model(plant), dict[str, str]()
    waiting: list[str | Policy] = []
    for source in _default_names(plant, skipped) if policies is None else policies:
        if not is_name(source):
            waiting.append(policy_from(plant, source, None, effort))
        elif reason := _objection(plant, checks.one_of(source, POLICY_NAMES, "policy")):
            skipped[source] = reason
        else:
            waiting.append(source)
    bounds, solution = bounds_of(plant), None
    if optimum:
        hopeless = states_needed(plant, model, 1e-4) > _HOPELESS_STATES
        solution = None if hopeless else _optimum(plant, effort)
        if solution is None:
            skipped["optimal"] = "an exact answer is out of reach"

    plain: Result | None = None
    tunes_plain = optimum and bool(plant.pairs) and solution is None and "tuned" in waiting
    weights = [_WEIGHTS.get(source, 1.0) if isinstance(source, str) else 1.0 for source in waiting]
    weights.append(_WEIGHTS["tuned"] if optimum and plant.pairs else 0.0)

    def effort_for(place: int) -> Effort:
        own = effort._replace(most_states=_MOST_STATES)
        if effort.seconds is None:
            return own
        left = max(0.0, effort.seconds - (clock.now() - started))
        return own._replace(seconds=left * weights[place] / math.fsum(weights[place:]))

    evaluations = []
    for place, source in enumerate(waiting):
        _LOG.info("Policy %d of %d: %s", place + 1, len(waiting), getattr(source, "name", source))
        try:
            evaluations.append(_evaluated(plant, model, source, effort_for(place)))
        except tuple(_FAILURES) as error:
            if not isinstance(source, str):
                raise
            skipped[source] = next(
                why for kind, why in _FAILURES.items() if isinstance(error, kind)
            )
    evaluations.sort(key=lambda found: (bool(found.unmet_limits), found.average_cost))
    # Without conversions the line may not keep up, or not meet its limits.
    with suppress(UnstablePlantError, InfeasibleLimitsError):
        if solution and plant.pairs:
            plain = _optimum(plant.without_conversions(), effort)
        elif tunes_plain:
            bare = plant.without_conversions()
            plain = _evaluated(bare, build_model(bare), "tuned", effort_for(-1))
    seconds = clock.now() - started
    return Comparison(plant, evaluations, solution, skipped, bounds, seconds, plain)


def _default_names(plant: Plant, skipped: dict[str, str]) -> list[str]:
    if not plant.has_changeovers:
        return [*RULE_NAMES, "tuned"]
    hidden = [name for name in RULE_NAMES if name not in _SHOWN_WITH_CHANGEOVERS]
    skipped |= dict.fromkeys(hidden, "it takes no account of changeovers; --policy adds it")
    return [*tuned.TUNED_NAMES, *_SHOWN_WITH_CHANGEOVERS]


def _objection(plant: Plant, name: str) -> str | None:
    return (unmet_condition if name in RULE_NAMES else tuned.unmet_condition)(plant, name)


def _evaluated(plant: Plant, model: Model, source: str | Policy, effort: Effort) -> Evaluation:
    begun = clock.now()
    if isinstance(source, str) and source in RULE_NAMES:
        if plant.has_changeovers and effort.seconds is None:
            effort = effort._replace(seconds=_SECONDS_WITH_CHANGEOVERS)
        policy: Policy = rule_policy(
            plant, source, None, model, effort.seconds and effort.seconds / 2
        )
    else:
        policy = policy_from(plant, source, None, effort)
    if effort.seconds is not None:
        effort = effort._replace(seconds=max(0.0, effort.seconds - (clock.now() - begun)))
    return evaluation_of(policy, effort, begun)


def _optimum(plant: Plant, effort: Effort) -> Solution | None:
    """The optimum if it is in reach."""
    from substock.solving.pipeline import solve

    seconds = _OPTIMUM_SECONDS if effort.seconds is None else effort.seconds / 3
    limited = plant != plant.without_limits()  # limits are rows of the linear program
    try:
        solution = solve(
            plant,
            method="lp" if limited else "iteration",
            tolerance=effort.tolerance,
            time_limit=max(seconds, 1e-3),
            threads=effort.threads,
        )
    except (OutOfReachError, SolverError) as error:
        _LOG.info("No optimum: %s", error)
        return None
    return solution if solution.status == Status.OPTIMAL else None
