"""Policy iteration on a fixed set of states.

Each policy is evaluated only as exactly as the next improvement needs: roughly until the choices
settle, and far less exactly in rare, dear states than in the others. Whatever that leaves open is
measured at the end, and counts in the error.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.truncation import Decisions
from formulations.sums import dot
from heuristics.policy_iteration import constants as const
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


@dataclass
class _Precision:
    """How exactly policies are evaluated: to `looseness` for now, and to `accuracy` in the end."""

    accuracy: float
    looseness: float
    slack: Slack
    factor: float  # on the final residuals of dear states

    def tighten(self) -> None:
        self.looseness = max(self.accuracy, const.TIGHTENING * self.looseness)
        self.factor = max(1.0, const.TIGHTENING * self.factor)
        self.slack = self.slack._replace(rough_factor=min(self.slack.rough_factor, self.factor))


class _Step(NamedTuple):
    """Better choices, what the best would save, and whether that is within the accuracy."""

    choices: Integers
    savings: Floats
    is_optimal: bool
    scale: float
    margins: Floats
    rounding: Floats
    allowed: Floats


def iterate(
    space: TruncatedSpace, accuracy: float, budget: Budget, strict: bool = False
) -> Iterated:
    """Make the space's policy the best on its states to a relative `accuracy`, in place.

    A bias that stems from other costs needs `strict`. It is off in all rare states alike, which
    can hide a better policy that would make them likely.
    """
    truncation, controlled = space.truncation, np.flatnonzero(space.model.controlled)
    slack = STRICT if strict or space.model.is_flat else LENIENT
    if slack is STRICT and len(space.states) < const.SMALL_SET:
        slack = slack._replace(saving=min(slack.saving, const.SMALL_SET_SAVING * accuracy))
    precision = _Precision(accuracy, const.FIRST_LOOSENESS, slack, slack.final_factor)
    moved = float(len(space.stationary) < const.GUESS_SERVES_FROM)
    # A better policy could dwell in any cheap state, however rare that is now.
    usual = dot(space.stationary, truncation.cost_rates)
    cheap = truncation.cost_rates <= usual + abs(usual)
    for count in range(1, const.MOST_STEPS + 1):
        chain = _untrapped_chain(space, cheap)
        if moved > const.NOTABLE_MOVE:
            chain.smooth()
            space.stationary = chain.stationary
        stopping = budget.seconds_left <= 0 or count == const.MOST_STEPS
        step = _evaluate_and_improve(space, chain, precision, stopping)
        better = chain.better_class(space.bias, const.CLASS_SAVING * step.scale)
        if better != NONE and not stopping and count < const.MOST_STEPS / 2:
            space.stationary = 1e-9 * chain.stationary
            space.stationary[better] = 1.0
            space.decisions, moved = Decisions(step.choices), 1.0
            continue
        space.slow = chain.slow and count > 1  # the first policy on new states is the worst
        moved = moved_share(chain.stationary, step.choices.ravel(), chain.decisions.choices.ravel())
        if step.is_optimal or stopping or moved < 0:
            # Growth and the error hang on the rarest states' probabilities, so these must be right.
            slack = precision.slack
            rare, spare = accuracy * slack.final_factor**0.5, float(slack.spare > 0)
            chain.solve_stationary(slack.imbalance, rare, spare)
            space.stationary, scale = chain.stationary, _cost_scale(chain)[0]
            # A saving in a state that the policy shuns may be the very reason why it does.
            within_reach = reachable_shares(truncation.successors, controlled, chain.stationary)
            unsaved = dot(within_reach, step.savings)
            settled = moved < 0 or unsaved <= const.UNSAVED * accuracy * scale
            if stopping or (settled and chain.has_likely_reference):
                break
        if count < const.HASTY_STEPS:
            unsettled = step.savings > step.margins
            few = np.count_nonzero(unsettled) < const.FEW_UNSETTLED * len(cheap)
            within = cheap | unsettled if few else cheap
            look_ahead(chain, space.gain, space.bias, within, step.choices)
        else:
            precision.tighten()
        space.decisions = Decisions(step.choices)
    left = chain.residuals(space.gain, space.bias)
    space.gain += dot(chain.stationary, left)  # exact, but for the error in the distribution
    savings = step.savings + np.maximum(np.abs(left) - step.allowed - step.rounding, 0.0)
    savings[chain.stuck] += np.abs(chain.costs[chain.stuck]) + scale  # the model has no escape
    residual = dot(chain.stationary, const.RESIDUAL_SHARE * np.abs(left) + step.rounding)
    residual += 0.1 * accuracy * scale + unsaved
    return Iterated(chain, scale, savings, within_reach, residual, count, precision.slack)


def _untrapped_chain(space: TruncatedSpace, cheap: Flags) -> Chain:
    """The policy's chain, after mending the policy if some states never get back."""
    chain = space.chain(recurrent=False)
    if not chain.stuck.any():
        return chain
    space.decisions = untrapped(space.truncation, space.bias, cheap, space.decisions)
    return space.chain()


def _evaluate_and_improve(
    space: TruncatedSpace, chain: Chain, precision: _Precision, stopping: bool
) -> _Step:
    """Evaluate the policy in place, exactly enough to improve it or to show that nothing does."""
    if chain.stuck.any():
        # A trap's equation can nearly hold at any bias, and too low a one lures the policy in.
        precision.slack, precision.factor = STRICT, 1.0
    model, accuracy, slack = space.model, precision.accuracy, precision.slack
    (scale, mean_cost), margin = _cost_scale(chain), const.SWITCH_MARGIN * accuracy
    sizes = (chain.costs, chain.stationary, scale, mean_cost + scale)
    while True:
        looseness, factor = max(precision.looseness, accuracy), precision.factor
        exact = looseness <= accuracy
        factors = (max(1.0, 0.3 * factor), factor) if exact else (1.0, slack.rough_factor)
        allowed = allowed_residuals(*sizes, looseness, slack.residual, *factors)
        spare = slack.spare if exact and factor > 1 else 0.0
        space.gain, space.bias = chain.evaluate(space.bias, space.gain, allowed, spare)
        noise = (chain.out_rates, space.bias, model.rate_range[1])
        margins, rounding = least_savings(chain.costs, scale, margin, *noise)
        held = chain.decisions.choices
        choices, savings = improve(space.truncation, space.bias, held, margins, space.gain)
        worst, mean, worst_cheap = unsaved_shares(*sizes, savings, rounding, len(model.events))
        worst = worst if worst > slack.saving else 0.0
        is_optimal = max(mean / 2, worst_cheap / 10) <= accuracy and not worst
        step = _Step(choices, savings, is_optimal, scale, margins, rounding, allowed)
        is_clear = exact or max(mean, worst_cheap, worst / 10) > looseness
        if stopping or (is_clear and not is_optimal):
            return step
        if exact:
            left = dot(chain.stationary, np.abs(chain.residuals(space.gain, space.bias)))
            if factor <= 1 or left <= const.MEAN_RESIDUAL * accuracy * scale:
                return step
            precision.factor = max(1.0, factor / 3)
        precision.looseness = accuracy


def _cost_scale(chain: Chain) -> tuple[float, float]:
    """The size of the average cost, kept from zero where revenue and cost cancel; and that cost."""
    mean, net, gross = mean_costs(chain.stationary, chain.costs, chain.truncation.penalty_rates)
    holding = chain.truncation.model.stocks["holding_cost"]
    return max(abs(net), 1e-2 * gross) or 1e-3 * float(holding.max()) or 1.0, mean
