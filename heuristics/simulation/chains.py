"""The exact cost of a policy that may split its time in some states."""

from dataclasses import replace

import numpy as np

from formulations.errors import OutOfReachError
from formulations.events import Integers
from formulations.measures import measure
from formulations.policy import Policy
from heuristics.exact.budget import Budget
from heuristics.exact.evaluation import ExactCost, evaluate_exactly
from heuristics.exact.growth import Grown, Wishes, grow
from heuristics.exact.region import Region
from heuristics.exact.state_index import StateIndex


class _SplitsTimeError(Exception):
    """The policy has a state in which it splits its time."""


def solve_chain(policy: Policy, start: Integers, tolerance: float, budget: Budget) -> ExactCost:
    """Evaluate the policy from the state `start`, to a relative `tolerance`.

    Raises
    ------
    OutOfReachError
        If the budget runs out first.
    """

    def choose(states: Integers) -> Integers:
        decisions = policy.decisions(states)
        if decisions.mixed:
            raise _SplitsTimeError
        return decisions.choices

    try:
        return evaluate_exactly(policy.model, choose, start, tolerance, budget)
    except _SplitsTimeError:
        return _solve_split(policy, start, tolerance, budget)


def _solve_split(policy: Policy, start: Integers, tolerance: float, budget: Budget) -> ExactCost:
    model, hope = policy.model, 0.25
    region = Region.around(model, start, policy.choose, budget.most_states)
    while True:
        region = _closed(policy, region, budget)
        chain, count = region.chain(), len(region.states)
        chain.settle(1e-3 * tolerance)
        region.masses = chain.masses
        scale = abs(float(chain.masses @ (chain.costs - region.truncation.edge_rates)))
        error = 2 * float(chain.masses @ region.truncation.edge_rates) + 0.1 * tolerance * scale
        if error <= tolerance * scale:
            measures = measure(model, region.states, region.decisions, region.masses)
            return ExactCost(measures.average_cost(model), error, measures, count)
        room = min(budget.most_states - count, 3 * count + 200)
        if room <= 0 or budget.seconds_left <= 0:
            raise OutOfReachError(
                f"an exact evaluation needs more than the {count:,} states that fit."
            )
        target, hope = max(hope * tolerance * scale, 1e-3 * error), 0.8 * hope
        known = (region.truncation, chain.masses, region.bias, chain.out_rates)
        grown = grow(*known, Wishes.joined(len(start)), target, room)
        region = region.extended(grown, budget.most_states, chooser=policy.choose)


def _closed(policy: Policy, region: Region, budget: Budget) -> Region:
    """The region with the policy's splits, and with every state that they lead to."""
    model = policy.model
    while True:
        decisions = policy.decisions(region.states)
        ways = [
            (row, np.flatnonzero((s > 0) & model.controlled)) for row, s in decisions.mixed.items()
        ]
        rows = np.array([row for row, options in ways for _ in options], int)
        found = model.after(region.states[rows], np.array([o for _, os in ways for o in os], int))
        new = np.flatnonzero(StateIndex.of(region.states).rows(found) < 0)
        if not len(new):
            return replace(region, decisions=decisions)
        found, first = np.unique(found[new], axis=0, return_index=True)
        parents = rows[new[first]]
        grown = Grown(found, parents, region.masses[parents] / 2, region.bias[parents])
        region = region.extended(grown, budget.most_states, chooser=policy.choose)
