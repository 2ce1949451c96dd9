"""The Markov chain of one policy on a truncation: its time shares π, gain g and bias v.

With generator Q and cost rates c, they solve πQ = 0 and g = c + Qv. Both are found by BiCGStab,
preconditioned by an exact solve over total stock and a symmetric Gauss-Seidel sweep.
"""

from functools import cached_property

import numpy as np

from formulations.compiling import kernel
from formulations.errors import SolverError
from formulations.events import NONE, Flags, Floats, Integers, Records
from formulations.truncation import OFF, Decisions, Truncation
from heuristics.dynamics import CHOICE, SHARED, lump_cost
from heuristics.exact import krylov, sparse
from heuristics.exact.levels import Levels, eliminate, level_bias, level_masses
from heuristics.exact.sparse import Rates
from heuristics.exact.threads import over_rows

_ROUNDING = 16 * np.finfo(float).eps
_LARGEST_DIRECT_SOLVE = 60_000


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
    """

    def __init__(
        self,
        truncation: Truncation,
        decisions: Decisions,
        levels: Integers,
        base_rates: Floats,
        masses: Floats,
    ) -> None:
        model, count = truncation.model, len(levels)
        self.levels, self.masses, self.ones = levels, masses, np.ones(count)
        self.width = int(model.options["taken"].max(initial=1))
        self.costs, self.out_rates = base_rates.copy(), np.empty(count)
        mixed = np.full(count, NONE, np.int32)
        mixed[list(decisions.mixed)] = np.arange(len(decisions.mixed))
        shares = np.array([*decisions.mixed.values(), np.zeros(len(model.options))])
        # One more place in each row than can be filled, for the escape that `_connect` may add.
        room = 1 + int((~model.controlled).sum()) + int((model.events["rule"] == CHOICE).sum())
        room += int((shares > 0).sum(axis=1).max())
        self.rates = Rates(
            np.empty(count, np.uint32),
            np.empty(count, np.uint32),
            np.empty(count * room, np.uint32),
            np.empty(count * room),
        )
        arrays = (model.stocks, model.events, model.options, truncation.states)
        policy = (truncation.successors, decisions.choices, mixed, shares)
        self._arguments = (*arrays, *policy, room, self.rates, self.costs, self.out_rates)
        self._connect(base_rates, model.options["rate"].min(initial=np.inf))

    def _connect(self, base_rates: Floats, slowest_rate: float) -> None:
        """Fill the rows, and pick a recurrent anchor that every state can reach."""
        count = len(self.levels)
        self.anchor = int(self.masses.argmax())
        over_rows(_fill_rows, count, *self._arguments, np.zeros(count, bool), self.anchor, 0.0)
        while not (returning := sparse.reaching(self.rates, self.anchor)).all():
            onward = sparse.reached(self.rates, self.anchor, np.ones(count, bool)) & ~returning
            if not onward.any():
                # A poor policy can have several recurrent classes. A slow escape from the others
                # keeps the equations regular, and their bias then shows which class is better.
                self.costs[:] = base_rates
                escape = (~returning, self.anchor, 1e-3 * slowest_rate)
                over_rows(_fill_rows, count, *self._arguments, *escape)
                break
            self.anchor = int(np.where(onward, self.masses, -1).argmax())

    @cached_property
    def inward(self) -> Rates:
        """The transitions by the state that they lead into."""
        return sparse.transposed(self.rates)

    def recurrent(self, within: Flags | None = None) -> Flags:
        """The states that the anchor reaches and is reached from, without leaving `within`."""
        within = np.ones(len(self.levels), bool) if within is None else within
        onward = sparse.reached(self.rates, self.anchor, within)
        return sparse.reached(self.inward, self.anchor, onward)

    def _level_sums(self, weights: Floats, values: Floats) -> Floats:
        return sum(over_rows(sparse.level_sums, len(values), self.levels, weights, values))

    def _lump(self, spread: float) -> tuple[Levels, Floats]:
        """The chain over levels, and each state's weight in its level."""
        totals = self._level_sums(self.ones, self.masses)
        # Every state needs some weight, or the lumped chain could fall apart.
        weights = self.masses + (spread * totals + 1e-280)[self.levels]
        weights /= self._level_sums(self.ones, weights)[self.levels]
        anchor = int(self.levels[self.anchor])
        parts = over_rows(
            sparse.lumped, len(weights), self.rates, self.levels, weights, anchor, self.width
        )
        band, to_anchor = (sum(part) for part in zip(*parts, strict=True))
        return Levels(band, to_anchor, eliminate(band, to_anchor, anchor), anchor), weights

    def relax(self, passes: int) -> None:
        """Bring `masses` nearer to the time shares, keeping tiny ones positive and in scale."""
        self.masses = self.masses * sparse.reached(self.rates, self.anchor, self.ones > 0)
        for _ in range(passes):
            lumped, weights = self._lump(1e-30)
            masses = weights * level_masses(lumped, 0 * lumped.pivots, 1.0)[self.levels]
            sparse.sweep(self.inward, self.out_rates, 0 * masses, masses)
            self.masses = masses / masses.sum()

    def settle(self, accuracy: float, rare: float = 1e-2) -> None:
        """Make `masses` the time shares, with each state's flows in balance to `accuracy`.

        That is relative to the state's own flow, or to `rare` times the mean flow if that is more.
        """
        self.relax(1)
        count, (lumped, weights) = len(self.levels), self._lump(1e-12)

        def apply(masses: Floats) -> Floats:
            out = np.empty(count)
            over_rows(sparse.imbalance, count, self.inward, self.out_rates, masses, out)
            return out

        def precondition(sources: Floats) -> Floats:
            masses = level_masses(lumped, self._level_sums(self.ones, sources), 0.0)
            masses = weights * masses[self.levels]
            sparse.sweep(self.inward, self.out_rates, sources, masses)
            return masses

        flows = self.out_rates * self.masses
        allowed = max(accuracy, 1e-13) * flows + max(accuracy * rare, 1e-16) * flows.mean() + 1e-300
        masses, zeros = self.masses.copy(), np.zeros(count)
        if not krylov.refine(apply, precondition, zeros, masses, allowed):
            zeros[self.anchor] = 1.0
            masses = self._solve_directly(zeros, "T")
        self.masses = np.maximum(masses / masses.sum(), 0.0)
        self.relax(1)

    def spread(self, sources: Floats) -> Floats:
        """The time that flows fed into the states spend in each, in the near future."""
        masses = np.zeros(len(sources))
        for _ in range(2):
            sparse.sweep(self.inward, self.out_rates, sources, masses)
        return masses

    def exposure(self, charges: Floats) -> Floats:
        """The charges that each state is about to meet: the part of its bias in doubt."""
        values = np.zeros(len(charges))
        for _ in range(3):
            sparse.sweep(self.rates, self.out_rates, charges, values)
        return values

    def rounding(self, bias: Floats) -> Floats:
        """How far rounding alone can leave each state's equation from holding."""
        return _ROUNDING * self.out_rates * np.abs(bias)

    def evaluate(self, bias: Floats, gain: float, allowed: Floats) -> tuple[float, Floats]:
        """The gain and bias, from a guess, with each state's residual within `allowed`."""
        count, (lumped, weights) = len(bias), self._lump(1e-9)

        # The unknown is the bias plus a constant, chosen so that its value at the anchor is the
        # gain times `unit`, which has the bias's units and its size near the anchor.
        unit = 1 / (self.out_rates[self.anchor] or 1.0)

        def apply(values: Floats) -> Floats:
            out = np.empty(count)
            over_rows(sparse.drift, count, self.rates, values, values[self.anchor] / unit, out)
            return out

        def precondition(costs: Floats) -> Floats:
            level_gain, coarse = level_bias(lumped, self._level_sums(weights, costs))
            values = coarse[self.levels]
            sparse.sweep(self.rates, self.out_rates, costs - level_gain, values)
            values += level_gain * unit - values[self.anchor]
            return values

        values = bias + (gain * unit - bias[self.anchor])
        for _ in range(2):  # the first pass shows how large the bias is, and so the rounding
            if krylov.refine(
                apply, precondition, self.costs, values, allowed + self.rounding(values)
            ):
                return float(values[self.anchor] / unit), values - values[self.anchor]
        values = self._solve_directly(self.costs, "N")
        gain, values[self.anchor] = values[self.anchor], 0.0
        return float(gain), values

    def _solve_directly(self, target: Floats, transpose: str) -> Floats:
        """Solve with −Q, its anchor column replaced by ones, where the iteration has stalled."""
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        count, inward = len(target), self.inward
        if count > _LARGEST_DIRECT_SOLVE:
            raise SolverError(f"policy evaluation did not converge on {count:,} states.")
        every = np.arange(count)
        rows = np.concatenate([inward.columns, every])
        columns = np.concatenate([np.repeat(every, inward.stops - inward.starts), every])
        values = np.concatenate([-inward.values, self.out_rates]) * (columns != self.anchor)
        places = (np.append(rows, every), np.append(columns, np.full(count, self.anchor)))
        matrix = coo_array((np.append(values, self.ones), places)).tocsc()
        return splu(matrix).solve(target, transpose)


@kernel
def _fill_rows(
    begin: int,
    end: int,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    successors: Integers,
    choices: Integers,
    mixed: Integers,
    shares: Floats,
    room: int,
    rates: Rates,
    costs: Floats,
    out_rates: Floats,
    escapes: Flags,
    anchor: int,
    escape_rate: float,
) -> None:
    starts, stops, columns, values = rates
    place = begin * room
    for x in range(begin, end):
        starts[x], out_rate, cost = place, 0.0, 0.0
        for e in range(len(events)):
            rule, first, stop = events[e]["rule"], events[e]["start"], events[e]["stop"]
            weight = 0.0
            if rule == CHOICE and mixed[x] == NONE:
                first = choices[x, e]
                stop = first + (first != NONE)
            elif rule == SHARED:
                for o in range(first, stop):
                    weight += options[o]["weight"] * (successors[x, o] != OFF)
            for o in range(first, stop):
                option, y = options[o], successors[x, o]
                if y == OFF:
                    continue
                rate = option["rate"]
                if rule == SHARED:
                    rate *= option["weight"] / weight
                elif rule == CHOICE and mixed[x] != NONE:
                    rate *= shares[mixed[x], o]
                cost += rate * lump_cost(option, stocks, states[x, option["source"]])
                if y >= 0 and y != x and rate > 0:
                    columns[place], values[place] = y, rate
                    place += 1
                    out_rate += rate
        if escapes[x]:
            columns[place], values[place] = anchor, escape_rate
            place += 1
            out_rate += escape_rate
        stops[x], out_rates[x] = place, out_rate
        costs[x] += cost
