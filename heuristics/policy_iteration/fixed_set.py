"""Policy iteration on a fixed set of states.

Each policy is evaluated only as exactly as the next improvement needs: roughly until the choices
settle, and far less exactly in rare, dear states than in the others. Whatever that leaves open is
measured at the end, and counts in the error.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats
from formulations.mdp.truncation import Decisions
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.evaluation.chain import Chain
from heuristics.policy_iteration.improvement import improve, look_ahead, untrapped
from heuristics.policy_iteration.slack import (
    LENIENT,
    STRICT,
    Slack,
    allowed_residuals,
    least_savings,
    mean_costs,
    moved_share,
    reachable_shares,
    unsaved_shares,
)
from heuristics.policy_iteration.space import TruncatedSpace

_MOST_STEPS = 200
_ROUGH = 3e-2
_GUESS_SERVES_FROM = 30_000  # states, of which the new ones then have very little of the time
_HASTY_STEPS = 15  # after these, rough evaluations may be making the policy cycle


class Iterated(NamedTuple):
    """The last policy's chain, and what is left open.

    `savings` is what a better decision would still save in each state, and `within_reach` are the
    `reachable_shares`. `residual` is the error of the gain that comes from evaluating and
    improving the policy inexactly.
    """

    chain: Chain
    scale: float
    savings: Floats
    within_reach: Floats
    residual: float
    steps: int
    slack: Slack


def iterate(
    space: TruncatedSpace, accuracy: float, budget: Budget, strict: bool = False
) -> Iterated:
    """Make the region's policy the best on its states to a relative `accuracy`, in place.

    A bias that stems from other costs needs `strict`. It is off in all rare states alike, which
    can hide a better policy that would make them likely.
    """
    model, truncation = space.model, space.truncation
    slack = STRICT if strict or model.is_flat else LENIENT
    looseness, factor = max(accuracy, _ROUGH), slack.final_factor
    moved = float(len(space.stationary) < _GUESS_SERVES_FROM)
    # A better policy could dwell in any cheap state, however rare that is now.
    usual = float(space.stationary @ space.base_rates)
    cheap = space.base_rates <= usual + abs(usual)
    for step in range(1, _MOST_STEPS + 1):
        chain = space.chain(partial(untrapped, truncation, space.bias, cheap))
        space.decisions, held = chain.decisions, chain.decisions.choices
        if moved > 1e-3:
            chain.smooth()
            space.stationary = chain.stationary
        if chain.stuck.any():
            # A trap's equation can nearly hold at any bias, and too low a one lures the policy in.
            slack, factor = STRICT, 1.0
        scale, mean_cost = _cost_scale(space, chain)
        sizes = (chain.costs, chain.stationary, scale, mean_cost + scale)
        stopping = budget.seconds_left <= 0 or step == _MOST_STEPS
        while True:
            exact = looseness <= accuracy
            factors = (max(1.0, 0.3 * factor), factor) if exact else (1.0, slack.rough_factor)
            allowed = allowed_residuals(*sizes, looseness, slack.residual, *factors)
            space.gain, space.bias = chain.evaluate(
                space.bias, space.gain, allowed, slack.spare * (exact and factor > 1)
            )
            noise = (chain.out_rates, space.bias, model.rate_range[1])
            margins, rounding = least_savings(chain.costs, scale, 0.2 * accuracy, *noise)
            choices, savings = improve(truncation, space.bias, held, margins)
            worst, mean, worst_cheap = unsaved_shares(*sizes, savings, rounding, len(model.events))
            worst *= worst > slack.saving
            good = max(mean / 2, worst_cheap / 10) <= accuracy and not worst
            if stopping or (not good and (exact or max(mean, worst_cheap, worst / 10) > looseness)):
                break
            if exact:
                left = chain.residuals(space.gain, space.bias)
                if factor <= 1 or chain.stationary @ np.abs(left) <= 12 * accuracy * scale:
                    break
                factor = max(1.0, factor / 3)
            looseness = accuracy
        better = chain.better_class(space.bias, 0.05 * scale)
        if better != NONE and not stopping and step < _MOST_STEPS / 2:
            space.stationary = np.where(
                np.arange(len(cheap)) == better, 1.0, 1e-9 * chain.stationary
            )
            space.decisions, moved = Decisions(choices), 1.0
            continue
        space.slow = chain.slow and step > 1  # the first policy on new states is the worst
        moved = moved_share(chain.stationary, choices.ravel(), held.ravel())
        if good or stopping or moved < 0:
            # Growth and the error hang on the shares of the rarest states, so these must be right.
            chain.solve_stationary(
                slack.imbalance, accuracy * slack.final_factor**0.5, float(slack.spare > 0)
            )
            space.stationary, scale = chain.stationary, _cost_scale(space, chain)[0]
            # A saving in a state that the policy shuns may be the very reason why it does.
            options = np.flatnonzero(model.controlled)
            within_reach = reachable_shares(truncation.successors, options, chain.stationary)
            unsaved = float(within_reach @ savings)
            if stopping or (
                chain.has_likely_reference and (moved < 0 or unsaved <= 4 * accuracy * scale)
            ):
                break
        if step < _HASTY_STEPS:
            unsettled = savings > margins
            few = np.count_nonzero(unsettled) < 0.15 * len(cheap)
            within = cheap | unsettled if few else cheap
            look_ahead(truncation, chain, space.gain, space.bias, held, within, choices)
        else:
            looseness, factor = max(accuracy, 0.3 * looseness), max(1.0, 0.3 * factor)
            slack = slack._replace(rough_factor=min(slack.rough_factor, factor))
        space.decisions = Decisions(choices)
    left = chain.residuals(space.gain, space.bias)
    space.gain += float(chain.stationary @ left)  # exact, but for the error in the shares
    savings += np.maximum(np.abs(left) - allowed - rounding, 0.0)
    stuck = np.flatnonzero(chain.stuck)
    savings[stuck] += np.abs(chain.costs[stuck]) + scale  # their escape is no part of the model
    residual = float(chain.stationary @ (0.15 * np.abs(left) + rounding)) + 0.1 * accuracy * scale
    return Iterated(chain, scale, savings, within_reach, residual + unsaved, step, slack)


def _cost_scale(space: TruncatedSpace, chain: Chain) -> tuple[float, float]:
    """The size of the average cost, kept from zero where revenue and cost cancel; and that cost."""
    mean, net, gross = mean_costs(chain.stationary, chain.costs, space.truncation.penalty_rates)
    holding = space.model.stocks["holding_cost"]
    return max(abs(net), 1e-2 * gross) or 1e-3 * float(holding.max()) or 1.0, mean
