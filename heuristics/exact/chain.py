"""The Markov chain of one policy on a truncation: its time shares π, gain g and bias v.

With generator Q and cost rates c, they solve πQ = 0 and g = c + Qv. Both are found by BiCGStab,
preconditioned by an exact solve over total stock and a symmetric Gauss-Seidel sweep.
"""

from functools import cached_property

import numpy as np

from formulations.events import Flags, Floats, Integers
from formulations.truncation import Decisions, Truncation
from heuristics.exact import direct, krylov, sparse
from heuristics.exact.krylov import Operator
from heuristics.exact.levels import Levels, eliminate, level_bias, level_masses, level_step
from heuristics.exact.sparse import Rates
from heuristics.exact.threads import over_rows, summed_over_rows
from heuristics.exact.transitions import transitions

_ROUNDING = 16 * np.finfo(float).eps


class Chain:
    """A policy's transitions. The states must be sorted by total stock.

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
        Whether to factorise from the start, where that is affordable. A slow solve turns it true.
    """

    def __init__(
        self,
        truncation: Truncation,
        decisions: Decisions,
        levels: Integers,
        base_rates: Floats,
        masses: Floats,
        slow: bool = False,
    ) -> None:
        self.levels, self.masses, self.ones = levels, masses, np.ones(len(levels))
        longest = truncation.model.longest_order
        self.width = -(-longest // level_step(longest))
        self.anchor = int(masses.argmax())
        self._firsts = np.searchsorted(levels, np.arange(levels[-1] + 2, dtype=np.int32))
        self._can_factorise, self.slow = direct.is_affordable(truncation.states, longest), slow
        self._last_resort = direct.is_bearable(truncation.states)
        while True:
            self._lumped: tuple[Floats, tuple[Levels, Floats]] | None = None
            self.rates, self.out_rates, lumps = transitions(truncation, decisions, self.ones < 0, 0)
            self.costs = base_rates + lumps
            self.stuck = stuck = ~sparse.reaching(self.rates, self.anchor)
            if not stuck.any():
                break
            # A poor policy can have several recurrent classes. A slow escape from the others
            # keeps the equations regular, and their bias then shows which class is better. The
            # anchor moves only to where the policy would spend most of its time even so.
            self.rates, self.out_rates, _ = transitions(truncation, decisions, stuck, self.anchor)
            if not (stuck & self.visited).any():
                break
            self.settle(1e-5)
            if self.masses @ stuck < 0.5:
                break
            self.anchor = int((self.masses * stuck).argmax())
            for stale in ("visited", "inward", "_factors"):
                vars(self).pop(stale, None)

    @cached_property
    def visited(self) -> Flags:
        """The states that the anchor leads to."""
        return sparse.reached(self.rates, self.anchor, self.ones > 0)

    @cached_property
    def inward(self) -> Rates:
        """The transitions by the state that they lead into."""
        return sparse.transposed(self.rates)

    def recurrent(self, within: Flags) -> Flags:
        """The states that the anchor reaches and is reached from, without leaving `within`."""
        onward = sparse.reached(self.rates, self.anchor, within)
        return sparse.reached(self.inward, self.anchor, onward)

    def _level_sums(self, weights: Floats, values: Floats) -> Floats:
        return summed_over_rows(sparse.level_sums, len(values), self._firsts, weights, values)

    def _by_state(self, weights: Floats, values: Floats) -> Floats:
        out = np.empty(len(weights))
        over_rows(sparse.spread_levels, len(out), self.levels, weights, values, out)
        return out

    def _lump(self) -> tuple[Levels, Floats]:
        """The chain over levels, and each state's weight in its level, under the latest masses."""
        if self._lumped is None or self._lumped[0] is not self.masses:
            self._lumped = (self.masses, self._lump_anew())
        return self._lumped[1]

    def _lump_anew(self) -> tuple[Levels, Floats]:
        # Every visited state needs some weight, or the lumped chain could fall apart. The others
        # count only in levels of their own: any leak into those could grow without bound.
        visited = self.visited.astype(float)
        floors = 1e-30 * self._level_sums(visited, self.masses) + 1e-280
        weights = self._by_state(visited, floors) + self.masses * visited
        weights += self._by_state(self.ones, floors * (self._level_sums(visited, visited) == 0))
        weights = self._by_state(weights, 1 / self._level_sums(self.ones, weights))
        anchor = int(self.levels[self.anchor])
        parts = over_rows(
            sparse.lumped, len(weights), self.rates, self.levels, weights, anchor, self.width
        )
        band, to_anchor = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        return Levels(band, to_anchor, eliminate(band, to_anchor, anchor), anchor), weights

    def relax(self, passes: int) -> None:
        """Bring `masses` nearer to the time shares, keeping tiny ones positive and in scale."""
        for _ in range(passes):
            lumped, weights = self._lump()
            masses = self._by_state(weights, level_masses(lumped, 0 * lumped.pivots, 1.0))
            sparse.sweep(self.inward, self.out_rates, 0 * masses, masses)
            self.masses = masses / masses.sum()

    def settle(self, accuracy: float, rare: float = 1e-2) -> None:
        """Make `masses` the time shares, with each state's flows in balance to `accuracy`.

        That is relative to the state's own flow, or to `rare` times the mean flow if that is more.
        """
        self.relax(1)
        flows = self.out_rates * self.masses
        allowed = max(accuracy, 1e-13) * flows + max(accuracy * rare, 1e-16) * flows.mean()
        masses = self._balance(0 * flows, self.masses.copy(), allowed)
        self.masses = np.maximum(masses / masses.sum(), 0.0)
        self.relax(1)

    def spread(self, sources: Floats) -> Floats:
        """Roughly the time that flows fed into the states spend in each, until the anchor."""
        masses, net = np.zeros(len(sources)), sources.copy()
        net[self.anchor] -= sources.sum()
        sparse.sweep(self.inward, self.out_rates, sources, masses)
        flows = self.out_rates * (masses + self.masses)
        allowed = 0.01 * (flows + sources + sources.mean())
        masses = self._balance(net, masses + self.masses, allowed)
        return np.maximum(masses - self.masses * masses[self.anchor] / self.masses[self.anchor], 0)

    def _balance(self, sources: Floats, masses: Floats, allowed: Floats) -> Floats:
        """Masses whose net flow out of each state is its source, give or take the time shares."""
        count, (lumped, weights) = len(self.levels), self._lump()

        def apply(masses: Floats) -> Floats:
            out = np.empty(count)
            over_rows(sparse.imbalance, count, self.inward, self.out_rates, masses, out)
            return out

        def precondition(sources: Floats) -> Floats:
            masses = level_masses(lumped, self._level_sums(self.ones, sources), 0.0)
            masses = self._by_state(weights, masses)
            sparse.sweep(self.inward, self.out_rates, sources, masses)
            return masses

        def exactly(sources: Floats) -> Floats:
            return self._factors.masses(sources)

        self._refine(apply, precondition, exactly, sources, masses, allowed + 1e-300)
        return masses

    def exposure(self, charges: Floats, negligible: Floats) -> Floats:
        """Roughly the bias of these cost rates alone: the charges that each state is to meet."""
        values = np.zeros(len(charges))
        sparse.sweep(self.rates, self.out_rates, charges, values)
        allowed = 0.1 * charges + negligible + 0.01 * self.out_rates * values
        return self.evaluate(values, float(self.masses @ charges), allowed, charges)[1]

    def leeway(self, mean: float, most: float) -> Floats:
        """Residuals that average about `mean`: larger in rare states, up to `most`."""
        rarity = 1 + 1 / (len(self.masses) * self.masses + 1e-30)
        return np.minimum(0.5 * mean * rarity, max(mean, most))

    def residuals(self, gain: float, bias: Floats) -> Floats:
        """How far each state's equation is from holding."""
        out = np.empty(len(bias))
        over_rows(sparse.drift, len(bias), self.rates, bias, gain, out)
        return np.abs(out - self.costs)

    def rounding(self, bias: Floats) -> Floats:
        """How far rounding alone can leave each state's equation from holding."""
        return _ROUNDING * self.out_rates * np.abs(bias)

    def evaluate(
        self, bias: Floats, gain: float, allowed: Floats, costs: Floats | None = None
    ) -> tuple[float, Floats]:
        """The gain and bias, from a guess, with each residual within `allowed` if that can be."""
        target = self.costs if costs is None else costs
        count, (lumped, weights) = len(bias), self._lump()

        # The unknown is the bias plus a constant, chosen so that its value at the anchor is the
        # gain times `unit`, which has the bias's units and its size near the anchor.
        unit = 1 / (self.out_rates[self.anchor] or 1.0)

        def apply(values: Floats) -> Floats:
            out = np.empty(count)
            over_rows(sparse.drift, count, self.rates, values, values[self.anchor] / unit, out)
            return out

        def smoothed(costs: Floats, gain: float, values: Floats) -> Floats:
            sparse.sweep(self.rates, self.out_rates, costs - gain, values)
            values += gain * unit - values[self.anchor]
            return values

        def precondition(costs: Floats) -> Floats:
            level_gain, coarse = level_bias(lumped, self._level_sums(weights, costs))
            return smoothed(costs, level_gain, self._by_state(self.ones, coarse))

        def exactly(costs: Floats) -> Floats:
            return smoothed(costs, *self._factors.bias(costs))

        values = bias + (gain * unit - bias[self.anchor])
        self._refine(apply, precondition, exactly, target, values, allowed)
        return float(values[self.anchor] / unit), values - values[self.anchor]

    def _refine(
        self,
        apply: Operator,
        precondition: Operator,
        exactly: Operator,
        target: Floats,
        guess: Floats,
        allowed: Floats,
    ) -> None:
        """Iterate on `guess` in place, as far as it will go towards the residuals `allowed`."""

        def refined(step: Operator, most_steps: int) -> bool:
            within = allowed + self.rounding(guess)
            return krylov.refine(apply, step, target, guess, within, most_steps)

        if not self._can_factorise:
            stalled = "_factors" in vars(self) or not any(
                refined(precondition, 150) for _ in range(2)
            )
            if stalled and self._last_resort:
                any(refined(exactly, 3) for _ in range(2))
        elif self.slow or not refined(precondition, 25):
            self.slow = True
            any(refined(exactly, 3) for _ in range(2))

    @cached_property
    def _factors(self) -> direct.Factors:
        return direct.Factors(self.inward, self.out_rates, self.anchor)
