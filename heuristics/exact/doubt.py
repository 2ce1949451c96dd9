"""How far the best policy on a set of states may be from the best of all.

With time shares π, the error is Σ π(x) times the sum of

* the doubted part of x's edge charges, with a margin;
* what options that leave the set might save;
* what other options would save if the bias were lower by each state's *exposure*: the first two
  terms, summed over the future. This shows where the edge may have deterred the policy.

It is an estimate that errs on the large side, not a proof.
"""

from dataclasses import dataclass

import numpy as np

from formulations.events import NONE, Activity, Floats, Integers
from heuristics.exact.chain import Chain
from heuristics.exact.fixed_set import Iterated
from heuristics.exact.growth import Wishes
from heuristics.exact.improvement import listed, regrets
from heuristics.exact.region import Region
from heuristics.exact.state_index import StateIndex


def edge_margin(region: Region) -> float:
    """How many times the doubted charges count, as a policy that shuns the edge hides its flow.

    With one or two stocks, that happens most, and a wide margin costs few states.
    """
    return 50.0 if np.count_nonzero(region.model.demand_rates) <= 2 else 2.5


@dataclass(frozen=True, eq=False)
class Doubt:
    """The terms of the error, by state.

    `wanted` and `hoped` are the hopeful options that leave the set and their saving, for each
    event. `rivals` are those that win under the lowered bias, and `deterred` is their saving.
    """

    region: Region
    chain: Chain
    scale: float
    wanted: Integers
    hoped: Floats
    exposure: Floats
    rivals: Integers
    deterred: Floats

    @classmethod
    def of(cls, region: Region, iterated: Iterated) -> "Doubt":
        """Assess a region whose policy is the best on its states."""
        truncation, held = region.truncation, region.decisions.choices
        chain, scale = iterated.chain, iterated.scale
        unknown = np.abs(chain.costs) + scale
        wanted, hoped = regrets(truncation, region.bias, held, unknown)
        # A step up in stock may be the first of several. A conversion is judged by a neighbour
        # that needs it more, and its hope is several times what it turns out to save.
        first = region.model.options[region.model.events["start"]]
        hoped *= np.where(first["activity"] == Activity.CONVERT, 0.5, 2.0)
        charges = truncation.doubted_rates + hoped.sum(axis=1) + iterated.savings
        negligible = 0.2 * max(float(region.masses @ charges), iterated.residual)
        exposure = chain.exposure(charges, chain.leeway(negligible, 1e-3 * scale))
        rivals, savings = regrets(truncation, region.bias, held, unknown, exposure)
        deterred = np.maximum(savings.sum(axis=1), iterated.savings)
        return cls(region, chain, scale, wanted, hoped, exposure, rivals, deterred)

    @property
    def regrets(self) -> Floats:
        """What a better decision might save in each state, per time unit."""
        return self.hoped.sum(axis=1) + self.deterred

    @property
    def edge(self) -> float:
        """The edge charges' part of the error."""
        doubted = float(self.region.masses @ self.region.truncation.doubted_rates)
        return edge_margin(self.region) * doubted

    @property
    def error(self) -> float:
        """The absolute error of the average cost."""
        return self.edge + float(self.region.masses @ self.regrets)

    @property
    def cramped(self) -> bool:
        """Whether the policy might go on from its state of rest if the set let it."""
        rest = (self.region.states == self.region.resting_point()).all(axis=1)
        return bool((self.hoped[rest] > 1e-9 * self.scale).any())

    def probed(self, target: float, surveyed: Integers | None) -> Floats:
        """The time shares plus a little flow down each rival option and from each surveyed state.

        The states behind them then grow as well. The flows are in proportion to the `target`
        error, because a rival only has to be known well enough to be ruled out.
        """
        region, even = self.region, target / len(self.exposure)
        weights, sources = region.masses * self.deterred, np.zeros(len(self.exposure))
        rows, _, options = listed(region.model, self.rivals, (weights > 0.1 * even)[:, None])
        ends = np.where(options == NONE, rows, region.truncation.successors[rows, options])
        exposed = np.abs(self.exposure[ends]) + np.abs(self.exposure[rows]) + 1e-300
        most = region.masses[rows] * region.model.options["rate"][options]
        np.add.at(sources, ends, np.minimum(_capped(weights[rows], target, even) / exposed, most))
        if surveyed is not None:
            box = StateIndex.of(region.states).rows(surveyed)
            flow = 20 * target / self.scale * region.model.demand_rates.sum()
            sources[box[box >= 0]] += flow / len(box)
        return region.masses + self.chain.spread(sources) if sources.any() else region.masses

    def wishes(self, masses: Floats, target: float, reach: Integers) -> Wishes:
        """The states that hopeful options lead to, and `reach` in all where stock is rising."""
        region = self.region
        weights = masses[:, None] * self.hoped
        even = target / len(masses)
        rows, events, options = listed(region.model, self.wanted, weights > 1e-2 * even)
        states = region.model.after(region.states[rows], options)
        parts = [
            Wishes(
                states,
                rows,
                _capped(weights[rows, events], target, even),
                region.bias[rows],
            )
        ]
        chosen = region.model.options[options]
        for stock in np.flatnonzero(reach > 1):
            rising = (chosen["target"] == stock) & (chosen["source"] == NONE)
            for step in range(1, reach[stock]):
                higher = Wishes(*(column[rising] for column in parts[0]))
                higher.states[:, stock] += step
                allowed = higher.states[:, stock] <= chosen["target_below"][rising]
                parts.append(Wishes(*(column[allowed] for column in higher)))
        return Wishes.joined(len(reach), *parts)


def _capped(weights: Floats, target: float, even: float) -> Floats:
    """Limit how far one round follows up on rivals: most are ruled out well before the end."""
    least = 300 * even
    return np.minimum(weights, max(least, 1e4 * target / max(1, (weights > least).sum())))
