"""The exact cost of a policy that may split its time in some states."""

from dataclasses import replace
from functools import partial

import numpy as np

from formulations.mdp.events import Integers
from formulations.mdp.state_index import StateIndex
from formulations.policies.policy import Policy
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.given_policy import ExactCost, evaluate_exactly
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.state_space.positions import NewStates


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
        splitting = partial(_closed, policy, budget)
        return evaluate_exactly(policy.model, policy.choose, start, tolerance, budget, splitting)


def _closed(policy: Policy, budget: Budget, space: TruncatedSpace) -> TruncatedSpace:
    """The space with the policy's splits, and with every state that they lead to."""
    model = policy.model
    while True:
        decisions = policy.decisions(space.states)
        ways = [
            (row, np.flatnonzero((s > 0) & model.controlled)) for row, s in decisions.mixed.items()
        ]
        rows = np.array([row for row, options in ways for _ in options], int)
        found = model.after(space.states[rows], np.array([o for _, os in ways for o in os], int))
        new = np.flatnonzero(StateIndex.of(space.states).rows(found) < 0)
        if not len(new):
            return replace(space, decisions=decisions)
        found, first = np.unique(found[new], axis=0, return_index=True)
        parents = rows[new[first]]
        grown = NewStates(found, parents, space.stationary[parents] / 2, space.bias[parents])
        space = space.extended(grown, budget.most_states, chooser=policy.choose)
