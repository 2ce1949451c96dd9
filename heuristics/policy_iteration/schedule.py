"""How far each round of the iteration goes.

The error that the set is grown for, its *aim*, falls from round to round, so most of the policy is
settled while the set is still small.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from formulations.mdp.events import Integers
from heuristics.policy_iteration.space import TruncatedSpace

_FIRST_AIM = 2e-2
_LAST_AIM = 0.6  # of the tolerance
_STEP = 300


@dataclass
class GrowthSchedule:
    """What the next round is grown for: the relative `aim`, and the `reach` above each stock."""

    tolerance: float
    aim: float
    centre: Integers
    reach: Integers
    gain: float = math.inf
    finest: float = math.inf  # the error that a coarse set is refined to, whatever the tolerance
    meant: float = math.inf  # the weight that the last growth was to leave out
    behind: int = 0  # rounds in a row after which the edge was far above the aim
    blurred: int = 0  # rounds whose error was mostly the iteration's own, and may be rounding
    history: list[tuple[int, float]] = field(default_factory=list)

    @classmethod
    def of(cls, space: TruncatedSpace, tolerance: float, known: float) -> "GrowthSchedule":
        """The pace for a region whose relative error is `known`."""
        aim = max(_LAST_AIM * tolerance, min(_FIRST_AIM, _LAST_AIM * known))
        return cls(tolerance, aim, space.centre, np.ones(space.states.shape[1], np.int32))

    @property
    def last(self) -> bool:
        """Whether the round is meant to meet the tolerance."""
        return self.aim <= self.tolerance

    @property
    def accuracy(self) -> float:
        """How exactly the round's policy is evaluated and improved."""
        if not self.last:
            return min(1e-3, 0.1 * self.aim)
        return 0.05 * min(self.tolerance, self.finest) * 0.1**self.blurred

    @property
    def overdue(self) -> bool:
        """Whether several rounds that were each meant to be the last have fallen short."""
        return self.aim < 0.5 * _LAST_AIM * min(self.tolerance, self.finest)

    def refine(self, finest: float) -> None:
        """Aim at this error, although the tolerance is met."""
        self.aim, self.finest = min(self.aim, _LAST_AIM * finest), finest

    def advance(self, space: TruncatedSpace, scale: float, edge: float) -> None:
        """Set the next round's aim and reach. `edge` is the edge charges' part of the error."""
        centre, error, final = (
            space.centre,
            self.history[-1][1],
            _LAST_AIM * self.tolerance,
        )
        cramped = centre - self.centre >= self.reach
        self.reach = np.where(cramped, 2 * self.reach, np.maximum(1, self.reach // 2))
        gained = (self.gain - space.gain) / scale
        self.centre, self.gain = centre, space.gain
        self.behind = (self.behind + 1) * (edge / scale > 10 * self.aim and error < 1)
        if max(edge / scale, min(gained, error)) > 10 * self.aim:
            # The set has not caught up with its aim, or the policy still moves: detail can wait.
            self.aim = min(self.aim, max(final, error / 300))
        elif self.last:
            # Rivals in doubt are followed up at any aim; only the edge calls for a lower one.
            self.aim *= 0.8
        else:
            # Planned back from the last round, which should be the only large one.
            rounds = math.ceil(math.log(min(self.aim, max(error, final)) / final, _STEP) - 1.3)
            self.aim = min(self.aim, final * _STEP ** max(rounds, 0))

    def hopeless(self, most_states: int) -> bool:
        """Whether the error falls too slowly with the number of states to meet the budget."""
        count, error = self.history[-1]
        earlier = [(size, before) for size, before in self.history if size <= count / 3]
        if count < most_states / 20 or not earlier or self.last:
            return False
        # The aim, unlike the error, says what the states so far were chosen for.
        error = min(error, 10 * self.aim)
        size, before = earlier[-1]
        slope = 1.5 * max(math.log(before / error) / math.log(count / size), 0.5)
        return math.log(error / self.tolerance) / slope > math.log(most_states / count)
