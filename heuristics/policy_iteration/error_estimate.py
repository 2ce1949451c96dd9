"""How far the best policy on a truncated state space may be from the best of all.

Each state x has a term: its stationary probability times the sum of

* the uncertain part of x's boundary penalty, with a margin;
* what actions that leave the set might save;
* what other actions would save if the bias were lower by each state's *bias error*: the first two
  terms, summed over the future. This shows where the boundary may have deterred the policy.

Each term errs on the large side, so many small ones come to less than their sum, while a single
large one may hide a chain of savings. The error is therefore a share of their sum plus a multiple
of the root of their squares. It is an estimate that was fitted to random plants, not a proof.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formulations.mdp.events import NONE, UNLIMITED, Floats, Integers
from formulations.mdp.state_index import StateIndex
from formulations.sums import dot
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.fixed_set import Iterated
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.state_space.positions import NewStates, positions_of
from heuristics.policy_iteration.suboptimality import PossibleSavings, possible_savings


def boundary_margin(space: TruncatedSpace) -> float:
    """How many times the uncertain penalties count."""
    return const.FLAT_BOUNDARY_MARGIN if space.model.is_flat else const.BOUNDARY_MARGIN


def small_set_margin(count: int) -> float:
    """How many times the error counts on a set of so many states.

    A small set can be too narrow for a different way to run the plant, such as letting another
    product wait. The policy then flees the boundary, and little of the loss shows in the terms.
    """
    return min(max(const.SMALL_SET / count, 1.0) ** 4, const.SMALL_SET_MARGIN)


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """The terms by state: for the actions `leaving` the set, and the `alternatives` inside it."""

    space: TruncatedSpace
    iterated: Iterated
    weights: Floats  # each state's share of the time, or of the decisions
    leaving: PossibleSavings
    bias_error: Floats
    alternatives: PossibleSavings

    @classmethod
    def of(
        cls, space: TruncatedSpace, iterated: Iterated, thorough: bool = False
    ) -> "ErrorEstimate":
        """Assess a space whose policy is the best on its states.

        Unless `thorough`, the bias error of rare states is rough. If they are also slow to leave,
        that alone can keep an alternative in doubt.
        """
        truncation, held = space.truncation, space.decisions.choices
        chain, scale, count = iterated.chain, iterated.scale, len(space.states)
        unknown = np.abs(chain.costs) + scale
        policy = (truncation, space.bias, held, unknown, scale)
        weights = chain.weights(space.stationary)
        leaving = possible_savings(*policy, gain=space.gain)
        rates = truncation.uncertain_rates + leaving.totals + iterated.savings
        negligible = 0.2 * max(dot(weights, rates), iterated.residual)
        if thorough:
            bias_error = chain.rough_bias(rates, 0.1 * negligible, 0.1, 0.0)
        else:
            rarity = 1 / (count * iterated.within_reach + 1e-30)
            slack = 1.0 if space.model.is_flat else np.clip(1e5 * rarity, 10, 1000)
            leeway = negligible * (1 + 1 / (count * chain.stationary + 1e-30)) / 2
            leeway = np.minimum(leeway, max(negligible, 1e-3 * scale))
            bias_error = chain.rough_bias(rates, leeway, slack, iterated.slack.spare)
        alternatives = possible_savings(*policy, bias_error, gain=space.gain)
        return cls(space, iterated, weights, leaving, bias_error, alternatives)

    @cached_property
    def possible_savings(self) -> Floats:
        """What a better decision might save in each state, per time unit."""
        return self.leaving.totals + np.maximum(self.alternatives.totals, self.iterated.savings)

    @property
    def boundary_error(self) -> float:
        """The boundary penalty's part of the error."""
        uncertain = dot(self.weights, self.space.truncation.uncertain_rates)
        return boundary_margin(self.space) * uncertain

    @cached_property
    def truncation_error(self) -> float:
        """The absolute error that a larger set would remove."""
        space = self.space
        uncertain = boundary_margin(space) * space.truncation.uncertain_rates
        terms = self.weights * (uncertain + self.possible_savings)
        share = 1.0 if space.model.is_flat else const.SUM_SHARE
        return share * float(terms.sum()) + const.ROOT_MULTIPLE * math.sqrt(dot(terms, terms))

    @property
    def error(self) -> float:
        """The absolute error of the average cost."""
        return self.truncation_error + self.iterated.residual

    @property
    def rests_at_boundary(self) -> bool:
        """Whether the policy might go on from where it idles if the set let it."""
        saving = self.leaving.totals[self.space.likeliest_idle_row()]
        return bool(saving > 1e-9 * self.iterated.scale)

    def probed(self, target: float, surveyed: Integers | None) -> Floats:
        """The distribution with a little flow down each alternative and from each surveyed state.

        The states behind them then grow as well. The flows are in proportion to the `target`
        error, because an alternative only has to be known well enough to be ruled out.
        """
        space, count = self.space, len(self.bias_error)
        weights, sources = self.weights * self.alternatives.totals, np.zeros(count)
        rows, options, _ = self.alternatives.listed(np.flatnonzero(weights > 0.1 * target / count))
        ends = np.where(options == NONE, rows, space.truncation.successors[rows, options])
        errors = np.abs(self.bias_error[ends]) + np.abs(self.bias_error[rows]) + 1e-300
        rates = np.minimum(space.model.options["rate"], space.model.rate_range[1])
        most = self.weights[rows] * rates[options]
        np.add.at(sources, ends, np.minimum(_capped(weights[rows], target, count) / errors, most))
        if surveyed is not None:
            flow = const.SURVEY_FLOW * target / self.iterated.scale * space.model.demand_rates.sum()
            sources[StateIndex.of(surveyed).rows(space.states) >= 0] += flow / len(surveyed)
        added = self.iterated.chain.spread(sources) if sources.any() else 0.0
        followed = const.FOLLOWED_SHARE * self.iterated.within_reach
        return np.maximum(self.iterated.chain.weights(space.stationary + added), followed)

    def promising_states(self) -> Integers:
        """The states outside the set that might save something, however rare the chance."""
        rows, options, _ = self.leaving.listed(np.flatnonzero(self.leaving.totals))
        return self.space.model.after(self.space.states.take(rows, axis=0), options)

    def candidates(
        self, stationary: Floats, target: float, headroom: Integers, depth: int
    ) -> NewStates:
        """The promising states that weigh enough, and more in the same direction.

        That is `headroom` lots where stock is rising, and `depth` where a conversion borrows.
        """
        space, least = self.space, 1e-2 * target / len(stationary)
        heavy = np.flatnonzero(stationary * self.leaving.totals > least)
        rows, options, savings = self.leaving.listed(heavy)
        weights = _capped(stationary[rows] * savings, target, len(stationary))
        states = space.model.after(space.states.take(rows, axis=0), options)
        first = NewStates(states, rows, weights * (weights > least), space.bias[rows])
        chosen, further = space.model.options[options], []
        added = positions_of(space.model, states) > space.states[rows]
        for stock in np.flatnonzero(headroom > 1):
            rising = np.flatnonzero(added[:, stock] & (chosen["source"] == NONE))
            for step in range(1, headroom[stock]):
                allowed = states[rising, stock] + step <= chosen["target_below"][rising]
                higher = first.rows(rising[allowed])
                higher.states[:, stock] += step
                further.append(higher)
        borrowing = np.flatnonzero(
            (chosen["source"] != NONE) & (chosen["source_above"] == -UNLIMITED)
        )
        borrowing = borrowing[~space.model.stocks["loses_sales"][chosen["source"][borrowing]]]
        for step in range(1, depth):
            lower = first.rows(borrowing)
            lower.states[np.arange(len(borrowing)), chosen["source"][borrowing]] -= step
            further.append(lower)
        return first.joined(*further)


def _capped(weights: Floats, target: float, count: int) -> Floats:
    """Limit how far one round follows up on actions: most are ruled out well before the end."""
    least = 300 * target / count
    return np.minimum(weights, max(least, 1e4 * target / max(1, (weights > least).sum())))
