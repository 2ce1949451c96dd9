"""A policy's cost by the best route: a formula, its Markov chain, or a simulation."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulations import clock
from formulations.errors import OutOfReachError, SolverError
from formulations.mdp.events import Integers
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.policies.policy import Policy
from formulations.policies.resting import resting_point
from formulations.policies.table import TablePolicy
from formulations.threads import using_threads
from heuristics.policy_iteration.budget import Budget
from heuristics.simulation.chains import solve_chain
from heuristics.simulation.compiled import CompiledPolicy
from heuristics.simulation.estimation import Assessment, simulate
from heuristics.simulation.replications import cycle_time

_SIMULATION_SECONDS = 60.0


class Effort(NamedTuple):
    """How to evaluate. "auto" gives up on the chain beyond `most_states`."""

    method: str
    tolerance: float
    precision: float
    seed: int
    seconds: float | None
    threads: int | None
    most_states: int = 600_000


def assess(policy: Policy, effort: Effort) -> Assessment:
    """Evaluate the policy.

    Raises
    ------
    UnstablePolicyError
        If a stock or a backlog keeps growing.
    OutOfReachError
        If the method is "exact" and the states do not fit.
    """
    model, started, rest = policy.model, clock.now(), resting_state(policy)
    start, none = np.zeros(model.width, np.int32), np.zeros(len(model.stocks))
    start = start if rest is None else rest
    seconds = _SIMULATION_SECONDS if effort.seconds is None else effort.seconds
    if effort.method != "simulation" and isinstance(policy, CompiledPolicy) and policy.closed_form:
        measures = policy.closed_form()
        cost = measures.average_cost(model)
        return Assessment(cost, 1e-10 * cost, measures, none, rest)
    has_memory = isinstance(policy, CompiledPolicy) and policy.has_memory
    if has_memory and effort.method == "exact":
        raise OutOfReachError(
            f"policy {policy.name!r} depends on the order of arrival, and has no formula for this "
            "plant. Use the method 'simulation'."
        )
    may_fit = effort.method == "auto" and not has_memory and _may_fit(policy, start, effort)
    if effort.method == "exact" or may_fit:
        is_stable = isinstance(policy, CompiledPolicy) and not model.num_modes
        if not is_stable and not isinstance(policy, TablePolicy):
            # An unstable policy would fill the memory with states; a rough run exposes it sooner.
            simulate(policy, start, precision=0.5, seconds=seconds / 4, threads=effort.threads)
        budget = Budget.of(model, effort.seconds)
        if effort.method == "auto":
            budget = Budget.of(model, effort.seconds and effort.seconds / 2, effort.most_states)
        try:
            with using_threads(effort.threads):
                exact = solve_chain(policy, start, effort.tolerance, budget)
            return Assessment(
                exact.average_cost, exact.error, exact.measures, none, rest, exact.states
            )
        except (OutOfReachError, SolverError) as error:
            if effort.method == "exact":
                raise OutOfReachError(f"{error} Use the method 'simulation'.") from error
    seconds -= clock.now() - started
    run = simulate(
        policy,
        start,
        precision=effort.precision,
        seed=effort.seed,
        seconds=seconds,
        threads=effort.threads,
    )
    return replace(run, rest=rest)


def resting_state(policy: Policy) -> Integers | None:
    """The policy's resting point, which most policies know without a walk."""
    if isinstance(policy, CompiledPolicy):
        return policy.hedging_point
    if isinstance(policy, TablePolicy):
        return policy.centre
    return resting_point(policy.model, policy.choose)


def states_needed(plant: Plant, model: Model, tolerance: float) -> float:
    """A generous guess: the ways to spread a shortfall that is as rare as `tolerance`.

    With changeovers every stock also ranges over its run, in each mode.
    """
    largest = model.longest_order
    depth = math.log(tolerance) / math.log(max(model.load, 0.05)) * largest**0.7
    count = int((model.demand_rates > 0).sum())
    ways = math.lgamma(depth + count + 1) - math.lgamma(depth + 1) - math.lgamma(count + 1)
    runs = np.log1p(2 * cycle_time(plant, model) * model.demand_rates).sum()
    return math.exp(min(max(ways, runs), 600.0)) * max(model.num_modes, 1)


def _may_fit(policy: Policy, start: Integers, effort: Effort) -> bool:
    if isinstance(policy, TablePolicy) and len(policy.states) <= effort.most_states / 2:
        return True
    bounded = policy.model.stocks["loses_sales"] | (policy.plant.wip is not None)
    box = math.prod((np.abs(start[: len(bounded)][bounded]) + 1.0).tolist())
    needed = max(box, states_needed(policy.plant, policy.model, effort.tolerance))
    return needed <= 4 * effort.most_states
