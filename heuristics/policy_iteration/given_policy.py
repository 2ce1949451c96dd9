"""The exact cost of a given policy, on a set of states that grows to where the policy goes."""

from collections.abc import Callable
from dataclasses import dataclass

from formulations.errors import OutOfReachError
from formulations.mdp.events import Integers
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.sums import dot
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.space import Chooser, TruncatedSpace
from heuristics.policy_iteration.state_space.growth import grow
from heuristics.policy_iteration.state_space.positions import NewStates

Splitting = Callable[[TruncatedSpace], TruncatedSpace]
"""Gives a space the splits of a policy that divides its time, and the states they lead to."""


@dataclass(frozen=True, eq=False)
class ExactCost:
    """A policy's average cost, the absolute `error` of that figure, and its averages in lots."""

    average_cost: float
    error: float
    measures: Measures
    states: int


def evaluate_exactly(
    model: Model,
    chooser: Chooser,
    start: Integers,
    tolerance: float,
    budget: Budget,
    splitting: Splitting | None = None,
) -> ExactCost:
    """Evaluate the policy `chooser`, begun in the state `start`, to a relative `tolerance`.

    Raises
    ------
    OutOfReachError
        If the budget runs out first, as it does for a policy that is not stable.
    """
    space, error = explore(model, chooser, start, tolerance, budget, splitting)
    if error > tolerance * abs(space.gain):
        raise OutOfReachError(
            f"an exact evaluation needs more than the {len(space.states):,} states that fit."
        )
    measures = space.measures()
    return ExactCost(measures.average_cost(model), error, measures, len(space.states))


def explore(
    model: Model,
    chooser: Chooser,
    start: Integers,
    tolerance: float,
    budget: Budget,
    splitting: Splitting | None = None,
) -> tuple[TruncatedSpace, float]:
    """Grow a space under the policy until its error is within `tolerance`, or the budget ends."""
    space, caution = TruncatedSpace.around(model, start, chooser, budget.most_states), 0.5
    while True:
        space = splitting(space) if splitting else space
        chain, count = space.chain(), len(space.states)
        chain.solve_stationary(3e-3, rare=0.1 * tolerance)
        penalties = space.truncation.penalty_rates
        scale = abs(dot(chain.stationary, chain.costs - penalties))
        if tolerance < 1e-3 and dot(chain.stationary, penalties) <= tolerance * scale:
            chain.solve_stationary(tolerance * 1e-3)
        space.stationary, space.gain = chain.stationary, dot(chain.stationary, chain.costs)
        # The penalty prices a dropped order under a good policy; a poor one may pay more for it.
        error = 2 * dot(chain.stationary, penalties) + 0.1 * tolerance * scale
        room = min(budget.most_states - count, 3 * count + 200)
        if error <= tolerance * abs(space.gain) or room <= count // 4 or budget.seconds_left <= 0:
            return space, error
        target = max(caution * 0.45 * tolerance * scale, 1e-3 * error)
        estimates = (chain.stationary, space.bias, chain.out_rates)
        none = NewStates.nothing(len(start))
        grown, _ = grow(space.truncation, *estimates, none, target, room, eager=model.is_flat)
        caution *= 0.8
        try:
            space = space.extended(grown, budget.most_states, chooser=chooser)
        except OutOfReachError:
            return space, error
