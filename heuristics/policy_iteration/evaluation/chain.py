"""The Markov chain of one policy on a truncation: its stationary distribution π, gain g and bias v.

With generator Q and cost rates c, they solve πQ = 0 and g = c + Qv. Both are found by `krylov`,
or by `direct` where that is slow.

A poor policy can have several recurrent classes. A slow escape from the others to the reference
state keeps the equations regular, and their bias then shows which class is better.
"""

from functools import cached_property, partial

import numpy as np

from formulations.mdp.events import NONE, Flags, Floats
from formulations.mdp.truncation import Decisions, Truncation
from formulations.sums import dot
from formulations.threads import side_by_side
from heuristics.banded import Band, eliminate, stationary_of
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.evaluation import direct, sparse
from heuristics.policy_iteration.evaluation.instants import StandIns
from heuristics.policy_iteration.evaluation.krylov import System, bicgstab
from heuristics.policy_iteration.evaluation.levels import Levels, level_weights, lumped_rates
from heuristics.policy_iteration.evaluation.sparse import Rates
from heuristics.policy_iteration.evaluation.transitions import Escapes, transitions

ROUNDING = 16 * np.finfo(float).eps


class Chain:
    """A policy's transitions, with the states `visited` from the reference and those `stuck`.

    `stationary` is a guess, which `smooth` and `solve_stationary` improve. A `slow` chain is
    factorised from the start, if the factors stay sparse; a slow solve makes it so.
    """

    def __init__(
        self,
        truncation: Truncation,
        decisions: Decisions,
        levels: Levels,
        stationary: Floats,
        reference: int,
        slow: bool,
    ) -> None:
        self.truncation, self.decisions, self.levels = truncation, decisions, levels
        self.stationary, self.reference, self.slow = stationary, reference, slow
        self._lumped: tuple[Floats, Band, Floats] | None = None
        self._escape_rate = const.ESCAPE_RATE * truncation.model.rate_range[0]
        every = np.ones(len(stationary), bool)
        self._rates, self.costs, self.stand_ins = self._transitions(~every)
        onward = partial(sparse.reached, self._rates, reference, every)
        self.visited, returning = side_by_side(len(every), onward, partial(self._returning, every))
        self.stuck = ~returning

    def _returning(self, every: Flags) -> Flags:
        if self.stand_ins is None:
            return sparse.reaching(self._rates, self.reference, every)
        # The way back winds through the modes, and sweeps would take a pass for each turn.
        inward = sparse.transposed(self._rates)
        returning = sparse.reached(inward, self.reference, every)
        if returning.all():
            self.inward = inward
        return returning

    @cached_property
    def rates(self) -> Rates:
        """The transitions, with the escapes of the stuck states."""
        return self._transitions(self.stuck)[0] if self.stuck.any() else self._rates

    def _transitions(self, escaping: Flags) -> tuple[Rates, Floats, StandIns | None]:
        escapes = Escapes(escaping, self.reference, self._escape_rate)
        return transitions(self.truncation, self.decisions, escapes)

    def with_recurrent_reference(self) -> "Chain":
        """The chain with its reference where most of the time is spent, despite the escapes."""
        chain, (slowest, fastest) = self, self.truncation.model.rate_range
        while (chain.stuck & chain.visited).any():
            chain.solve_stationary(min(1e-5, 1e-2 * slowest / fastest))
            if dot(chain.stationary, chain.stuck) < 0.5:
                break
            reference = int((chain.stationary * chain.stuck).argmax())
            policy = (self.truncation, self.decisions, self.levels)
            chain = Chain(*policy, chain.stationary, reference, chain.slow)
        return chain

    @property
    def out_rates(self) -> Floats:
        """The rate at which each state is left."""
        return self.rates.out_rates

    @property
    def has_likely_reference(self) -> bool:
        """Whether the reference is still a likely state, by the latest distribution."""
        least = const.LIKELY_REFERENCE * self.stationary.max()
        return bool(self.stationary[self.reference] > least)

    @cached_property
    def inward(self) -> Rates:
        """The transitions by the state that they lead into."""
        return sparse.transposed(self.rates)

    def better_class(self, bias: Floats, saving: float) -> int:
        """A state of a closed class that is never visited and that saves so much, or NONE.

        Such a class's bias is what it saves until its escape. The model has a way there, and only
        the set lacks it, so the reference belongs there.
        """
        apart = np.flatnonzero(self.stuck & ~self.visited)
        best = int(apart[bias[apart].argmin()]) if len(apart) else NONE
        return best if best != NONE and bias[best] * self._escape_rate < -saving else NONE

    def recurrent(self, within: Flags) -> Flags:
        """The states that the reference reaches and is reached from, without leaving `within`."""
        onward = sparse.reached(self.rates, self.reference, within)
        recurrent = sparse.reaching(self.rates, self.reference, onward)
        if self.stand_ins:
            recurrent[self.stand_ins.targets[recurrent[self.stand_ins.rows]]] = True
        return recurrent

    def weights(self, stationary: Floats) -> Floats:
        """How much each state's choices matter: its time, and that of the states standing in."""
        if self.stand_ins is None:
            return stationary
        return np.maximum(stationary, self.stand_ins.occupation(stationary)[0])

    def _lump(self, fresh: bool = False) -> tuple[Band, Floats]:
        """The chain over levels, and each state's weight in its level.

        Unless `fresh`, an earlier distribution may stand: it only preconditions.
        """
        if self._lumped is None or (fresh and self._lumped[0] is not self.stationary):
            weights = level_weights(self.levels.firsts, self.stationary, self.visited)
            reference = int(self.levels.of_state[self.reference])
            band, to_reference = lumped_rates(self.rates, self.levels, weights, reference)
            lumped = eliminate(band, self.levels.width, to_reference, reference)
            self._lumped = (self.stationary, lumped, weights)
        return self._lumped[1:]

    def smooth(self) -> None:
        """Bring the distribution nearer, keeping tiny probabilities positive and in scale."""
        lumped, weights = self._lump(fresh=True)
        heights = stationary_of(lumped, np.zeros(len(lumped.pivots)), 1.0)
        start = weights * np.repeat(heights, np.diff(self.levels.firsts))
        stationary = sparse.swept(self.inward, np.zeros(len(start)), start)
        self.stationary = stationary / stationary.sum()

    def solve_stationary(self, accuracy: float, rare: float = 1e-2, spare: float = 0.0) -> None:
        """Find the distribution, with each state's flows in balance to `accuracy`.

        That is relative to the state's own flow, or to `rare` times the mean flow if that is more.
        States that miss it may have squared misses that sum to `spare` for each state of the set.
        """
        self.smooth()
        for _ in range(const.MOST_RESCALINGS):
            flows = self.out_rates * self.stationary
            allowed = max(accuracy, 1e-13) * flows + max(accuracy * rare, 1e-16) * flows.mean()
            stationary = self._balance(np.zeros(len(flows)), self.stationary.copy(), allowed, spare)
            self.stationary = np.maximum(stationary / stationary.sum(), 0.0)
            # From a poor guess the sum can shrink to nothing, and then any shape is in balance.
            if abs(stationary.sum()) > 0.2:
                break
            self.stationary /= self.stationary.sum()
        self.smooth()

    def spread(self, sources: Floats) -> Floats:
        """Roughly the time that flows fed into the states spend in each, until the reference."""
        times = sparse.swept(self.inward, sources, np.zeros(len(sources))) + self.stationary
        net = sources.copy()
        net[self.reference] -= sources.sum()
        allowed = 0.01 * (self.out_rates * times + sources + sources.mean())
        times = self._balance(net, times, allowed, spare=1.0)
        cycles = times[self.reference] / self.stationary[self.reference]
        return np.maximum(times - cycles * self.stationary, 0)

    def _balance(self, sources: Floats, times: Floats, allowed: Floats, spare: float) -> Floats:
        """Times whose net flow out of each state is its source, give or take a multiple of π."""
        lumped, weights = self._lump()
        system = System(self.inward, lumped, self.levels.firsts, np.ones(len(times)), weights)
        self._refine(system, sources, times, 0.0, allowed + 1e-300, spare)
        return times

    def rough_bias(
        self, costs: Floats, negligible: Floats | float, slack: Floats | float, spare: float
    ) -> Floats:
        """The bias of other cost rates, to `slack` times `negligible` and a little of its terms."""
        if self.stand_ins:
            rows, _, targets, shares, _ = self.stand_ins
            costs = costs + np.bincount(rows, shares * costs[targets], len(costs))
        values = sparse.swept(self.rates, costs, np.zeros(len(costs)))
        allowed = slack * (0.1 * costs + negligible + 0.01 * self.out_rates * values)
        return self.evaluate(values, dot(self.stationary, costs), allowed, spare, costs)[1]

    def residuals(self, gain: float, bias: Floats) -> Floats:
        """By how much the gain that each state's equation gives exceeds `gain`."""
        return self.costs - sparse.applied(self.rates, bias, gain)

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
        system = System(self.rates, lumped, self.levels.firsts, weights, np.ones(len(bias)))
        values, costs = bias - bias[self.reference], self.costs if costs is None else costs
        gain = self._refine(system, costs, values, gain, allowed, spare)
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
        count, complete = len(values), direct.stays_sparse(self.truncation)
        factorable, excess = count <= const.MOST_FACTORED, spare * count
        patience = const.KRYLOV_PATIENCE
        if self.stand_ins:
            patience = max(const.MODE_PATIENCE * patience, int(const.ROOT_PATIENCE * count**0.5))
        if complete:
            steps_left = 0 if self.slow else patience
        elif factorable:
            steps_left = 0 if "_factors" in vars(self) else 2 * patience
        else:
            steps_left = const.MOST_KRYLOV_STEPS
        while steps_left > 0:
            within = allowed + ROUNDING * self.out_rates * np.abs(values)
            most = min(steps_left, const.DRIFT_FROM + const.WORK_PER_CALL // count)
            done, steps, shift = bicgstab(system, target, values, shift, within, excess, most)
            if done and steps < const.DRIFT_FROM:
                return shift
            steps_left -= steps - 1 if done else most
        self.slow = complete
        for _ in range(4 if factorable else 0):
            left = target - sparse.applied(system.rates, values, shift)
            within = allowed + ROUNDING * self.out_rates * np.abs(values)
            if (np.abs(left) <= within).all():
                break
            lift, change = self._factors.correction(system.rates, left, within)
            values += change
            shift += lift
        return shift

    @cached_property
    def _factors(self) -> direct.Factors:
        return direct.Factors(self.inward, self.reference, direct.stays_sparse(self.truncation))
