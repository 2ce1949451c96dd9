"""How far the best policy on a set of states may be from the best of all.

Each state x has a term: its time share times the sum of

* the doubted part of x's edge charges, with a margin;
* what options that leave the set might save;
* what other options would save if the bias were lower by each state's *exposure*: the first two
  terms, summed over the future. This shows where the edge may have deterred the policy.

Each term errs on the large side, so many small ones come to less than their sum, while a single
large one may hide a chain of savings. The error is therefore a share of their sum plus a multiple
of the root of their squares. It is an estimate that was fitted to random plants, not a proof.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers
from formulations.mdp.state_index import StateIndex
from heuristics.policy_iteration.fixed_set import Iterated
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.state_space.growth import Candidates
from heuristics.policy_iteration.suboptimality import PossibleSavings, possible_savings

_FOLLOWED = 1e-3  # of a state's time share, for the growth of the states one decision away
_SMALL_SET = 10_000


def edge_margin(space: TruncatedSpace) -> float:
    """How many times the doubted charges count, as a policy that shuns the edge hides its flow.

    With one or two stocks, that happens most, and a wide margin costs few states.
    """
    return 50.0 if space.model.is_flat else 2.5


def small_set_margin(count: int) -> float:
    """How many times the error counts on a set of so many states.

    A small set can be too narrow for a different way to run the plant, such as letting another
    product wait. The policy then flees the edge, and little of the loss shows in the terms.
    """
    return min(max(_SMALL_SET / count, 1.0) ** 4, 100.0)


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """The terms of the error, by state.

    `hoped` has the options that leave the set, and `rivals` those that win under the lowered bias.
    """

    space: TruncatedSpace
    iterated: Iterated
    leaving: PossibleSavings
    bias_error: Floats
    alternatives: PossibleSavings

    @classmethod
    def of(
        cls, space: TruncatedSpace, iterated: Iterated, thorough: bool = False
    ) -> "ErrorEstimate":
        """Assess a region whose policy is the best on its states.

        Unless `thorough`, the exposure of rare states is rough. If they are also slow to leave,
        that alone can keep a rival in doubt.
        """
        truncation, held = space.truncation, space.decisions.choices
        chain, scale = iterated.chain, iterated.scale
        unknown = np.abs(chain.costs) + scale
        leaving = possible_savings(truncation, space.bias, held, unknown, scale)
        penalties = truncation.uncertain_rates + leaving.totals + iterated.savings
        negligible = 0.2 * max(float(space.stationary @ penalties), iterated.residual)
        if thorough:
            bias_error = chain.bias_error(
                penalties, np.full(len(penalties), 0.1 * negligible), 0.1, 0.0
            )
        else:
            rarity = 1 / (len(penalties) * iterated.within_reach + 1e-30)
            slack = 1.0 if space.model.is_flat else np.clip(1e5 * rarity, 10, 1000)
            leeway = chain.leeway(negligible, 1e-3 * scale)
            bias_error = chain.bias_error(penalties, leeway, slack, iterated.slack.spare)
        alternatives = possible_savings(truncation, space.bias, held, unknown, scale, bias_error)
        return cls(space, iterated, leaving, bias_error, alternatives)

    @cached_property
    def possible_savings(self) -> Floats:
        """What a better decision might save in each state, per time unit."""
        return self.leaving.totals + np.maximum(self.alternatives.totals, self.iterated.savings)

    @property
    def edge(self) -> float:
        """The edge charges' part of the error."""
        doubted = float(self.space.stationary @ self.space.truncation.uncertain_rates)
        return edge_margin(self.space) * doubted

    @property
    def error(self) -> float:
        """The absolute error of the average cost."""
        space = self.space
        edge = edge_margin(space) * space.truncation.uncertain_rates
        terms = space.stationary * (edge + self.possible_savings)
        return (1.0 if space.model.is_flat else 0.6) * float(terms.sum()) + 4 * math.sqrt(
            terms @ terms
        )

    @property
    def cramped(self) -> bool:
        """Whether the policy might go on from its state of rest if the set let it."""
        return bool(
            self.leaving.totals[self.space.likeliest_idle_row()] > 1e-9 * self.iterated.scale
        )

    def probed(self, target: float, surveyed: Integers | None) -> Floats:
        """The time shares plus a little flow down each rival option and from each surveyed state.

        The states behind them then grow as well. The flows are in proportion to the `target`
        error, because a rival only has to be known well enough to be ruled out.
        """
        space, even = self.space, target / len(self.bias_error)
        weights, sources = (
            space.stationary * self.alternatives.totals,
            np.zeros(len(self.bias_error)),
        )
        rows, options, _ = self.alternatives.listed(
            space.model, np.flatnonzero(weights > 0.1 * even)
        )
        ends = np.where(options == NONE, rows, space.truncation.successors[rows, options])
        exposed = np.abs(self.bias_error[ends]) + np.abs(self.bias_error[rows]) + 1e-300
        most = space.stationary[rows] * space.model.options["rate"][options]
        np.add.at(sources, ends, np.minimum(_capped(weights[rows], target, even) / exposed, most))
        if surveyed is not None:
            box = StateIndex.of(space.states).rows(surveyed)
            flow = 20 * target / self.iterated.scale * space.model.demand_rates.sum()
            sources[box[box >= 0]] += flow / len(box)
        stationary = (
            space.stationary + self.iterated.chain.spread(sources)
            if sources.any()
            else space.stationary
        )
        return np.maximum(stationary, _FOLLOWED * self.iterated.within_reach)

    def hoped_for(self) -> Integers:
        """The states that hopeful options lead to, however rare the chance."""
        space = self.space
        rows, options, _ = self.leaving.listed(space.model, np.flatnonzero(self.leaving.totals))
        return space.model.after(space.states.take(rows, axis=0), options)

    def candidates(self, stationary: Floats, target: float, reach: Integers) -> Candidates:
        """The states that hopeful options lead to, and `reach` in all where stock is rising."""
        space = self.space
        least = 1e-2 * target / len(stationary)
        heavy = np.flatnonzero(stationary * self.leaving.totals > least)
        rows, options, savings = self.leaving.listed(space.model, heavy)
        weights = _capped(stationary[rows] * savings, target, target / len(stationary))
        states = space.model.after(space.states.take(rows, axis=0), options)
        parts = [Candidates(states, rows, weights * (weights > least), space.bias[rows])]
        for stock in np.flatnonzero(reach > 1):
            chosen = space.model.options[options]
            rising = (chosen["target"] == stock) & (chosen["source"] == NONE)
            for step in range(1, reach[stock]):
                higher = parts[0].where(rising)
                higher.states[:, stock] += step
                parts.append(
                    higher.where(higher.states[:, stock] <= chosen["target_below"][rising])
                )
        return Candidates.joined(len(reach), *parts)


def _capped(weights: Floats, target: float, even: float) -> Floats:
    """Limit how far one round follows up on rivals: most are ruled out well before the end."""
    least = 300 * even
    return np.minimum(weights, max(least, 1e4 * target / max(1, (weights > least).sum())))
