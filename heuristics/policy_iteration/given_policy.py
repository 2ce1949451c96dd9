"""The exact cost of a given policy, on a set of states that grows to where the policy goes."""

from collections.abc import Callable
from dataclasses import dataclass

from formulations.errors import OutOfReachError
from formulations.mdp.events import Integers
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.region import Chooser, Region
from heuristics.policy_iteration.state_space.growth import Wishes, grow

Splitting = Callable[[Region], Region]
"""Gives a region the splits of a policy that divides its time, and the states they lead to."""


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
    region, error = explore(model, chooser, start, tolerance, budget, splitting)
    if error > tolerance * abs(region.gain):
        raise OutOfReachError(
            f"an exact evaluation needs more than the {len(region.states):,} states that fit."
        )
    measures = region.measures()
    return ExactCost(measures.average_cost(model), error, measures, len(region.states))


def explore(
    model: Model,
    chooser: Chooser,
    start: Integers,
    tolerance: float,
    budget: Budget,
    splitting: Splitting | None = None,
) -> tuple[Region, float]:
    """Grow a region under the policy until its error is within `tolerance`, or the budget ends."""
    region, hope = Region.around(model, start, chooser, budget.most_states), 0.5
    while True:
        region = splitting(region) if splitting else region
        chain, count = region.chain(), len(region.states)
        chain.settle(3e-3, rare=0.1 * tolerance)
        scale = abs(float(chain.masses @ (chain.costs - region.truncation.edge_rates)))
        if tolerance < 1e-3 and chain.masses @ region.truncation.edge_rates <= tolerance * scale:
            chain.settle(tolerance * 1e-3)
        region.masses, region.gain = chain.masses, float(chain.masses @ chain.costs)
        # The charges price a dropped order under a good policy; a poor one may pay more for it.
        error = 2 * float(chain.masses @ region.truncation.edge_rates) + 0.1 * tolerance * scale
        room = min(budget.most_states - count, 3 * count + 200)
        if error <= tolerance * abs(region.gain) or room <= count // 4 or budget.seconds_left <= 0:
            return region, error
        target = max(hope * 0.45 * tolerance * scale, 1e-3 * error)
        grown, _ = grow(
            region.truncation,
            chain.masses,
            region.bias,
            chain.out_rates,
            Wishes.joined(len(start)),
            target,
            room,
            bold=model.is_flat,
        )
        hope *= 0.8
        try:
            region = region.extended(grown, budget.most_states, chooser=chooser)
        except OutOfReachError:
            return region, error
