"""Policy iteration on a truncated state space that grows until its error is small.

Each round finds the best policy on the current states (`fixed_set`), estimates the truncation
error (`error_estimate`), and adds the states that weigh most in it (`expansion`), as many as the
growth `schedule` allows.
"""

import math
from dataclasses import dataclass, replace

from formulations.errors import OutOfReachError
from formulations.mdp.events import Flags, Integers
from formulations.mdp.model import Model
from formulations.sums import dot
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.error_estimate import ErrorEstimate
from heuristics.policy_iteration.evaluation.chain import Chain
from heuristics.policy_iteration.expansion import plan_expansion
from heuristics.policy_iteration.fixed_set import iterate
from heuristics.policy_iteration.given_policy import explore
from heuristics.policy_iteration.schedule import GrowthSchedule
from heuristics.policy_iteration.space import Chooser, TruncatedSpace


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the iteration ended.

    Attributes
    ----------
    space, chain
        The states with the best policy, its gain, bias and stationary distribution; and its chain.
    error
        The absolute error of `space.gain`.
    scale
        The cost that relative tolerances refer to.
    trusted
        The states whose decision the boundary has no hold on, and those that the policy depends on.
    converged
        Whether the error is within the tolerance. If not, the budget ran out or was sure to, or
        the error stopped falling.
    """

    space: TruncatedSpace
    chain: Chain
    error: float
    scale: float
    trusted: Flags
    converged: bool
    rounds: int
    steps: int

    @property
    def region(self) -> TruncatedSpace:
        """The released name of `space`."""
        return self.space


def initial_space(
    model: Model, chooser: Chooser, centre: Integers, budget: Budget
) -> TruncatedSpace:
    """A few states around `centre` with a heuristic policy, to start the iteration from."""
    depth = max(const.FIRST_DEPTH / (1 - model.load), 1.0)
    states, error = const.FIRST_STATES, const.FIRST_ERROR
    if model.num_products <= const.FEW_PRODUCTS:
        states, error = const.FEW_FIRST_STATES, const.FEW_FIRST_ERROR
    most = int(states * max(model.num_modes, 1) * depth)
    small = replace(budget, most_states=min(budget.most_states, most))
    try:
        return explore(model, chooser, centre, error, small)[0]
    except OutOfReachError:
        return TruncatedSpace.around(model, centre, chooser, budget.most_states)


def optimise(
    space: TruncatedSpace,
    tolerance: float,
    budget: Budget,
    *,
    survey: bool = True,
    known: float = 1.0,
    prune: bool = True,
    repriced: bool = False,
) -> Optimum:
    """Improve the policy and grow the state space until the relative error is within `tolerance`.

    With `survey`, states near the resting point are solved too, even if the policy avoids them.
    `known` is the relative error that the space is expected to have already. With `prune`, states
    that the policy has left far behind are dropped. `repriced`: the bias stems from other costs.
    """
    schedule = GrowthSchedule(tolerance, budget, survey, prune, known, space.centre)
    previous = None
    while True:
        iterated = iterate(space, schedule.accuracy, budget, repriced and not schedule.history)
        estimate = ErrorEstimate.of(space, iterated, schedule.overdue)
        if previous and budget.seconds_left <= 0 and previous.error < estimate.error:
            estimate = previous  # this round was cut short
        if schedule.ends_with(estimate):
            return _concluded(estimate, schedule)
        added, kept, costs = plan_expansion(estimate, schedule)
        previous = estimate if budget.seconds < math.inf else None
        del iterated, estimate  # the peak of memory is in the next step
        space = space.extended(added, 2 * budget.most_states, keep=kept, known=costs)


def _concluded(estimate: ErrorEstimate, schedule: GrowthSchedule) -> Optimum:
    """The result, with a stationary distribution that is good enough for stocks and fill rates."""
    space, chain, scale = estimate.space, estimate.iterated.chain, estimate.iterated.scale
    tolerance, error = schedule.tolerance, max(estimate.error, schedule.drift)
    trusted = estimate.possible_savings <= const.TRUSTED_SAVING * scale
    trusted |= estimate.weights > 1e-3 * tolerance
    imbalance, half = 1e-2 * max(tolerance, 1e-3 * error / scale), 0.5 * tolerance * scale
    lenience = {} if space.model.is_flat else {"rare": 1.0, "spare": 1.0}
    for finer in (1.0, 1e-2, 1e-4):
        chain.solve_stationary(finer * imbalance, **lenience)
        gap = abs(dot(chain.stationary, chain.costs) - space.gain)  # checks both
        if gap <= max(half, error):
            break
    space.stationary = chain.stationary
    error = max(error, gap, min(schedule.margin * error, half))
    chain = chain if chain.has_likely_reference else space.chain()
    counts = (len(schedule.history), schedule.steps)
    return Optimum(space, chain, error, scale, trusted, error <= tolerance * scale, *counts)
