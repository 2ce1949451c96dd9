"""The Markov chain of one policy on a truncation: its time shares π, gain g and bias v.

With generator Q and cost rates c, they solve πQ = 0 and g = c + Qv. Both are found by `krylov`,
or by `direct` where that is slow.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.truncation import Decisions, Truncation
from formulations.threads import over_parts, side_by_side
from heuristics.banded import Band, eliminate, stationary_of
from heuristics.policy_iteration.evaluation import direct, krylov, sparse
from heuristics.policy_iteration.evaluation.krylov import System
from heuristics.policy_iteration.evaluation.levels import (
    level_step,
    level_weights,
    lumped_rates,
)
from heuristics.policy_iteration.evaluation.sparse import Rates
from heuristics.policy_iteration.evaluation.transitions import transitions

ROUNDING = 16 * np.finfo(float).eps
_PATIENCE = 80  # steps that take about as long as a factorisation
_MOST_RESCALINGS = 5

Mending = Callable[[Decisions], Decisions]


class Chain:
    """A policy's transitions. The states must be sorted by total stock.

    `visited` are the states that the `anchor`, a likely one, leads to. The `stuck` ones do not
    lead back to it.

    Parameters
    ----------
    truncation, decisions
        The model and the policy.
    levels
        Each state's total stock, counted from the lowest.
    base_rates
        Each state's cost per time unit before lump costs, edge charges included.
    masses
        A guess of the time shares, which `relax` and `settle` improve.
    slow
        Whether to factorise from the start, if the factors stay sparse. A slow solve turns it true.
    mend
        Gives other `decisions`, once, if some states cannot reach the likeliest one.
    """

    def __init__(
        self,
        truncation: Truncation,
        decisions: Decisions,
        levels: Integers,
        base_rates: Floats,
        stationary: Floats,
        slow: bool = False,
        mend: Mending | None = None,
    ) -> None:
        self.levels, self.stationary = levels.view(np.uint32), stationary
        self._ones, self._every = np.ones(len(levels)), np.ones(len(levels), bool)
        longest = truncation.model.longest_order
        self.width = -(-longest // level_step(longest))
        self.reference = int(stationary.argmax())
        self._firsts = np.searchsorted(levels, np.arange(levels[-1] + 2, dtype=np.int32))
        self._stays_sparse, self.slow = direct.stays_sparse(truncation.states, longest), slow
        self.decisions, self._escape_rate = decisions, 1e-3 * truncation.model.rate_range[0]
        while True:
            self._lumped: tuple[Floats, Band, Floats] | None = None
            policy = (truncation, self.decisions, base_rates, self._escape_rate)
            self.rates, self.costs = transitions(*policy, ~self._every, 0)
            search = (self.rates, self.reference, self._every)
            searches = (partial(way, *search) for way in (sparse.reached, sparse.reaching))
            self.visited, returning = side_by_side(len(levels), *searches)
            self.stuck = stuck = ~returning
            if not stuck.any():
                break
            if mend:
                self.decisions, mend = mend(self.decisions), None
                continue
            # A poor policy can have several recurrent classes. A slow escape from the others
            # keeps the equations regular, and their bias then shows which class is better. The
            # anchor moves only to where the policy would spend most of its time even so.
            self.rates, _ = transitions(*policy, stuck, self.reference)
            if not (stuck & self.visited).any():
                break
            slowest, fastest = truncation.model.rate_range
            self.solve_stationary(min(1e-5, 1e-2 * slowest / fastest))
            if self.stationary @ stuck < 0.5:
                break
            self.reference = int((self.stationary * stuck).argmax())
            for stale in ("inward", "_factors"):
                vars(self).pop(stale, None)

    @property
    def out_rates(self) -> Floats:
        """The rate at which each state is left."""
        return self.rates.out_rates

    @property
    def has_likely_reference(self) -> bool:
        """Whether the anchor is still a likely state, by the latest `masses`."""
        return bool(self.stationary[self.reference] > 1e-3 * self.stationary.max())

    @cached_property
    def inward(self) -> Rates:
        """The transitions by the state that they lead into."""
        return sparse.transposed(self.rates)

    def better_class(self, bias: Floats, saving: float) -> int:
        """A state of a closed class that the anchor cannot reach and that saves so much, or NONE.

        Such a class's bias is what it saves until its escape. The model has a way there, and only
        the set lacks it, so the anchor belongs there.
        """
        apart = np.flatnonzero(self.stuck & ~self.visited)
        best = int(apart[bias[apart].argmin()]) if len(apart) else NONE
        return best if best != NONE and bias[best] * self._escape_rate < -saving else NONE

    def recurrent(self, within: Flags) -> Flags:
        """The states that the anchor reaches and is reached from, without leaving `within`."""
        onward = sparse.reached(self.rates, self.reference, within)
        return sparse.reaching(self.rates, self.reference, onward)

    def _lump(self, fresh: bool = False) -> tuple[Band, Floats]:
        """The chain over levels, and each state's weight in its level.

        Unless `fresh`, masses that have since been improved may stand: they only precondition.
        """
        if self._lumped is None or (fresh and self._lumped[0] is not self.stationary):
            weights = level_weights(self._firsts, self.stationary, self.visited)
            reference = int(self.levels[self.reference])
            arguments = (self.rates, self.levels, weights, reference, self.width)
            parts = over_parts(lumped_rates, len(weights), *arguments)
            band, to_reference = (sum(part[1:], part[0]) for part in zip(*parts, strict=True))
            lumped = eliminate(band, self.width, to_reference, reference)
            self._lumped = (self.stationary, lumped, weights)
        return self._lumped[1:]

    def _swept(self, rates: Rates, sources: Floats, heights: Floats | None = None) -> Floats:
        """One sweep from nothing, or from these masses of the levels."""
        count, shape = len(sources), self._ones if heights is None else self._lump()[1]
        start = (self.levels, shape, np.zeros(len(self._firsts)) if heights is None else heights)
        values = np.zeros(count)
        over_parts(sparse.sweep, count, rates, sources, 0.0, *start, values, np.empty(count))
        return values

    def smooth(self) -> None:
        """Bring `masses` nearer to the time shares, keeping tiny ones positive and in scale."""
        lumped = self._lump(fresh=True)[0]
        heights = stationary_of(lumped, np.zeros(len(lumped.pivots)), 1.0)
        stationary = self._swept(self.inward, np.zeros(len(self.stationary)), heights)
        self.stationary = stationary / stationary.sum()

    def solve_stationary(self, accuracy: float, rare: float = 1e-2, spare: float = 0.0) -> None:
        """Make `masses` the time shares, with each state's flows in balance to `accuracy`.

        That is relative to the state's own flow, or to `rare` times the mean flow if that is more.
        States that miss it may have squared misses that sum to `spare` for each state of the set.
        """
        self.smooth()
        for _ in range(_MOST_RESCALINGS):
            flows = self.out_rates * self.stationary
            allowed = max(accuracy, 1e-13) * flows + max(accuracy * rare, 1e-16) * flows.mean()
            stationary = self._balance(np.zeros(len(flows)), self.stationary.copy(), allowed, spare)
            self.stationary = np.maximum(stationary / stationary.sum(), 0.0)
            # From a poor guess the masses can shrink to nothing, and then any shape is in balance.
            if abs(stationary.sum()) > 0.2:
                break
            self.stationary /= self.stationary.sum()
        self.smooth()

    def spread(self, sources: Floats) -> Floats:
        """Roughly the time that flows fed into the states spend in each, until the anchor."""
        stationary, net = self._swept(self.inward, sources) + self.stationary, sources.copy()
        net[self.reference] -= sources.sum()
        allowed = 0.01 * (self.out_rates * stationary + sources + sources.mean())
        stationary = self._balance(net, stationary, allowed, spare=1.0)
        return np.maximum(
            stationary
            - self.stationary * stationary[self.reference] / self.stationary[self.reference],
            0,
        )

    def _balance(
        self, sources: Floats, stationary: Floats, allowed: Floats, spare: float
    ) -> Floats:
        """Masses whose net flow out of each state is its source, give or take the time shares."""
        lumped, weights = self._lump()
        system = System(self.inward, lumped, self.levels, self._firsts, self._ones, weights)
        self._refine(system, sources, stationary, 0.0, allowed + 1e-300, spare)
        return stationary

    def bias_error(
        self, penalties: Floats, negligible: Floats, slack: Floats | float, spare: float
    ) -> Floats:
        """Roughly the bias of these cost rates alone: the charges that each state is to meet.

        Each residual may be `slack` times `negligible` and a small part of its state's terms.
        """
        values = self._swept(self.rates, penalties)
        allowed = 0.1 * penalties + negligible + 0.01 * self.out_rates * values
        return self.evaluate(
            values, float(self.stationary @ penalties), slack * allowed, spare, penalties
        )[1]

    def leeway(self, mean: float, most: float) -> Floats:
        """Residuals that average about `mean`: larger in rare states, up to `most`."""
        rarity = 1 + 1 / (len(self.stationary) * self.stationary + 1e-30)
        return np.minimum(0.5 * mean * rarity, max(mean, most))

    def residuals(self, gain: float, bias: Floats) -> Floats:
        """By how much the gain that each state's equation gives exceeds `gain`."""
        return self.costs - sparse.applied(self.rates, bias, gain)

    def rounding(self, bias: Floats) -> Floats:
        """How far rounding alone can leave each state's equation from holding."""
        return ROUNDING * self.out_rates * np.abs(bias)

    def evaluate(
        self,
        bias: Floats,
        gain: float,
        allowed: Floats,
        spare: float = 0.0,
        costs: Floats | None = None,
    ) -> tuple[float, Floats]:
        """The gain and bias, from a guess, with each residual within `allowed` if that can be."""
        lumped, weights = self._lump()
        system = System(self.rates, lumped, self.levels, self._firsts, weights, self._ones)
        values = bias - bias[self.reference]
        gain = self._refine(
            system, self.costs if costs is None else costs, values, gain, allowed, spare
        )
        values -= values[self.reference]
        return gain, values

    def _refine(
        self,
        system: System,
        target: Floats,
        values: Floats,
        shift: float,
        allowed: Floats,
        spare: float,
    ) -> float:
        """Iterate on `values` in place, as far as they will go, and return the new shift."""
        factorable = len(values) <= direct.MOST_STATES
        factorised = self.slow if self._stays_sparse else "_factors" in vars(self)
        patience = _PATIENCE if self._stays_sparse else 2 * _PATIENCE if factorable else 600
        steps_left = 0 if factorised else patience
        while steps_left > 0:
            within = allowed + self.rounding(values)
            most = min(steps_left, 300, 40 + 100_000_000 // len(values))  # Ctrl-C waits for these
            converged, steps, shift = krylov.refine(
                system, target, values, shift, within, spare * len(values), most
            )
            if converged and steps < 40:  # after more, the running residual may have drifted
                return shift
            steps_left -= steps - 1 if converged else most
        self.slow = self._stays_sparse
        for _ in range(4 * factorable):
            left = target - sparse.applied(system.rates, values, shift)
            within = allowed + self.rounding(values)
            if (np.abs(left) <= within).all():
                break
            lift, change = self._factors.correction(system.rates, left, within)
            values += change
            shift += lift
        return shift

    @cached_property
    def _factors(self) -> direct.Factors:
        return direct.Factors(self.inward, self.reference, self._stays_sparse)
