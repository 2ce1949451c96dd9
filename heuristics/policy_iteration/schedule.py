"""How far each round of the iteration goes, and which round is the last.

The error that the set is grown for, its *aim*, falls from round to round, so most of the policy is
settled while the set is still small.
"""

import logging
import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from formulations.mdp.events import Integers
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.error_estimate import ErrorEstimate, small_set_margin
from heuristics.policy_iteration.reach import states_needed

_LOG = logging.getLogger("substock")


@dataclass
class GrowthSchedule:
    """What the next round is grown for: the relative `aim`, and the `headroom` above each stock."""

    tolerance: float
    budget: Budget
    survey: bool
    prune: bool
    known: float  # the relative error that the first set has
    centre: Integers
    pruned_at: float = math.inf  # the aim at which states were last dropped
    surveyed: Integers | None = None
    widening: bool = False  # whether the next round adds every state that might help
    widened_at: float = math.inf  # the gain when that was last done
    gain: float = math.inf
    finest: float = math.inf  # the error that a small set is refined to, whatever the tolerance
    weight_left: float = math.inf  # what the last growth was to leave out
    lagging: int = 0  # rounds in a row after which the boundary's error was far above the aim
    inexact: int = 0  # rounds whose error was mostly the iteration's own, and may be rounding
    steps: int = 0
    positions: int = 1  # the states, leaving their modes aside
    drift: float = 0.0  # how far the gain may still fall, by its course so far
    last_gains: list[float] = field(default_factory=list)  # of the rounds meant to be the last
    history: list[tuple[int, float]] = field(default_factory=list)  # states and relative error

    def __post_init__(self) -> None:
        first = min(const.FIRST_AIM, const.LAST_AIM * self.known)
        self.aim = max(const.LAST_AIM * self.tolerance, first)
        self.headroom = np.ones(len(self.centre), np.int32)

    @property
    def last(self) -> bool:
        """Whether the round is meant to meet the tolerance."""
        return self.aim <= self.tolerance

    @property
    def accuracy(self) -> float:
        """How exactly the round's policy is evaluated and improved."""
        if not self.last:
            return min(const.ROUGH_ACCURACY, const.ACCURACY_PER_AIM * self.aim)
        return const.LAST_ACCURACY * min(self.tolerance, self.finest) / 10**self.inexact

    @property
    def overdue(self) -> bool:
        """Whether several rounds that were each meant to be the last have fallen short."""
        return self.aim < const.LAST_AIM * min(self.tolerance, self.finest) / 2

    @property
    def depth(self) -> int:
        """How many lots a conversion may newly borrow. It doubles while rounds fall short."""
        return min(1 << max(len(self.last_gains) - 1, 0), const.MOST_BORROWED)

    @property
    def room(self) -> int:
        """The most states that the next round may add."""
        count = self.history[-1][0]
        return min(self.budget.most_states - count, const.GROWTH_FACTOR * count + const.GROWTH_STEP)

    def growth(self, estimate: ErrorEstimate) -> tuple[int, int]:
        """The least and the most states that the next round adds.

        A large round that falls just short is wasted, so near the end the forecast sets the size.
        """
        (count, error), space = self.history[-1], estimate.space
        boundary = estimate.boundary_error / estimate.iterated.scale
        ending = self.last and self.tolerance < error < boundary / const.BOUNDARY_SHARE
        if not ending or count < const.STEERED_FROM or space.model.is_flat:
            return 0, self.room
        new = states_needed(space.model, estimate.weights, error / self.tolerance) - count
        if new > self.room:
            return 0, self.room
        least, most = (int(share * max(new, const.LEAST_GROWTH * count)) for share in const.NEAR)
        return least, min(most, self.room)

    @property
    def margin(self) -> float:
        """How many times the last round's error counts."""
        return small_set_margin(self.positions) if self.survey else 1.0

    def ends_with(self, estimate: ErrorEstimate) -> bool:
        """Take note of a round. Unless it is the last, set the aim of the next."""
        iterated, count = estimate.iterated, len(estimate.space.states)
        if self.last:
            self.last_gains.append(estimate.space.gain)
        self.drift = _remaining_fall(self.last_gains)
        self.history.append((count, max(estimate.error, self.drift) / iterated.scale))
        _report(count, estimate.space.gain, self.history[-1][1])
        self.steps += iterated.steps
        self.positions = count // max(estimate.space.model.num_modes, 1) or 1
        half = self.tolerance * iterated.scale / 2
        self.inexact += self.last and iterated.residual > half > estimate.truncation_error
        if self._is_spent() or self._is_out_of_reach(estimate) or self._is_met(estimate):
            return True
        self._advance(estimate)
        return False

    def _is_met(self, estimate: ErrorEstimate) -> bool:
        space, (count, error) = estimate.space, self.history[-1]
        self.widening = False
        if error > self.tolerance:
            return False
        # A small set is cheap to refine until its margin, too, is within the tolerance.
        fine = float(np.clip(self.tolerance / self.margin / 2, *const.REFINED_ERRORS))
        if space.model.num_modes:
            fine = max(fine, const.REFINED_WITH_MODES)
        if self.margin > 1 and error > fine:
            self.aim, self.finest = min(self.aim, const.LAST_AIM * fine), fine
            return False
        if estimate.rests_at_boundary or (self.survey and self.surveyed is None):
            return False
        # Orders that cannot be refused grow a margin of states around the policy. Without them it
        # can shun the boundary at no visible cost, so the set is widened until the gain stays.
        if self.survey and not len(space.model.forced_orders) and self.room > 3 * count:
            self.widening = abs(self.widened_at - space.gain) > estimate.error
            self.widened_at = space.gain
        return not self.widening

    def _is_spent(self) -> bool:
        """Whether the budget has run out or is sure to, or the error has stopped falling."""
        if self.room <= 0 or self.budget.seconds_left <= 0 or self._is_hopeless():
            return True
        stalled = self.inexact > const.PATIENCE or self.aim < const.LOWEST_AIM * self.tolerance
        return stalled or len(self.history) > const.MOST_ROUNDS

    def _is_out_of_reach(self, estimate: ErrorEstimate) -> bool:
        """Whether the tolerance needs too many states, and a useful answer is had or too dear."""
        (count, error), most = self.history[-1], self.budget.most_states
        space, boundary = estimate.space, estimate.boundary_error / estimate.iterated.scale
        if count < const.FORECAST_FROM or space.model.is_flat or boundary <= self.tolerance:
            return False
        needed = partial(states_needed, space.model, estimate.weights)
        many = np.count_nonzero(space.model.demand_rates) >= const.MANY_STOCKS
        margin = const.MANY_STOCKS_MARGIN if many else const.FORECAST_MARGIN
        if needed(boundary / self.tolerance) <= margin * most:
            return False
        too_dear = needed(boundary / const.USEFUL_ERROR) > const.USEFUL_STATES * most
        return error <= const.USEFUL_ERROR or (too_dear and boundary > const.USEFUL_ERROR)

    def _is_hopeless(self) -> bool:
        """Whether the error has fallen too slowly with the states to meet the budget."""
        (count, error), most = self.history[-1], self.budget.most_states
        earlier = [(size, before) for size, before in self.history if size <= count / 3]
        if count < const.TREND_FROM * most or not earlier or self.last:
            return False
        # The aim, unlike the error, says what the states so far were chosen for.
        error, (size, before) = min(error, const.LAG * self.aim), earlier[-1]
        power = max(math.log(before / error) / math.log(count / size), const.LEAST_TREND)
        reachable = const.TREND_MARGIN * power * math.log(most / count)
        return math.log(error / self.tolerance) > reachable

    def _advance(self, estimate: ErrorEstimate) -> None:
        space, scale, error = estimate.space, estimate.iterated.scale, self.history[-1][1]
        centre, final = space.centre, const.LAST_AIM * self.tolerance
        used = centre - self.centre >= self.headroom
        self.headroom = np.where(used, 2 * self.headroom, np.maximum(1, self.headroom // 2))
        gained, boundary = (self.gain - space.gain) / scale, estimate.boundary_error / scale
        self.centre, self.gain = centre, space.gain
        self.lagging = self.lagging + 1 if boundary > const.LAG * self.aim and error < 1 else 0
        if max(boundary, min(gained, error)) > const.UNSETTLED * self.aim:
            # The set has not caught up with its aim, or the policy still moves: detail can wait.
            self.aim = min(self.aim, max(final, error / const.AIM_STEP))
        elif self.last:
            # Doubtful actions are followed up at any aim; only the boundary calls for a lower one.
            self.aim *= const.RETRY_AIM
        else:
            # Planned back from the last round, which should be the only large one.
            steps = math.log(min(self.aim, max(error, final)) / final, const.AIM_STEP)
            rounds = max(math.ceil(steps - const.AIM_SLACK), 0)
            planned = final * const.AIM_STEP**rounds
            if (
                space.model.num_modes
                and len(space.states) > const.LARGE_LINE
                and error > const.MOVING_ERROR
            ):
                planned = max(planned, error / const.AIM_STEP)  # its runs are still lengthening
            self.aim = min(self.aim, planned)


def _remaining_fall(gains: list[float]) -> float:
    """The rest of the geometric series in which the gain has fallen, with a margin.

    The estimate sees one step beyond the set, and a policy may want a long chain of such steps.
    """
    if len(gains) < 3 or not gains[-3] > gains[-2] > gains[-1]:
        return 0.0
    fall = gains[-2] - gains[-1]
    ratio = min(fall / (gains[-3] - gains[-2]), const.SLOWEST_FALL)
    return const.FALL_MARGIN * fall * ratio / (1 - ratio)


def _report(count: int, gain: float, error: float) -> None:
    """Log a round. The first figures can be far off, so they are not shown."""
    if error > 0.1:
        _LOG.info("Finding the shape of the policy, on %s states so far", f"{count:,}")
    else:
        percent = np.format_float_positional(100 * error, 1, fractional=False, trim="-")
        _LOG.info("Solved on %s states: cost %.7g, to within %s%%", f"{count:,}", gain, percent)
