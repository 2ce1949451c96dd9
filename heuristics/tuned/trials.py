"""Comparing settings on common random numbers.

A trial runs in stages, each four times as long as the last. A rival is dropped at the first stage
at which it does not look better, so most of the time goes to the close and promising ones.
"""

import math
import time
from concurrent.futures import Executor

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant import Plant
from formulations.plant.limits import limits_of
from heuristics.simulation.clocks import Clocks
from heuristics.simulation.lanes import Lanes, UnstablePolicyError, relaxation_ticks
from heuristics.simulation.tally import Tally
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.settings import Settings
from heuristics.tuned.workload import Workload

LANES = 16
STAGES = 3
_TUNING = 1  # keeps these random numbers apart from those of an evaluation with the same seed
_SHORTEST, _LONGEST = 1_500, 12_000  # ticks of a lane in the first stage
_PENALTY = 2.0  # times the cost, for exceeding a limit by its own size
_WORTHWHILE = 1e-5  # of the cost


class OutOfTimeError(Exception):
    """The deadline has passed."""


class Arena:
    """What all trials share. `spent` counts their ticks, and `draw` names their random numbers."""

    def __init__(
        self, plant: Plant, workload: Workload, seed: int, pool: Executor, threads: int
    ) -> None:
        self.plant, self.workload, self.seed = plant, workload, seed
        self.pool, self.threads, self.deadline = pool, threads, math.inf
        self.clocks, self.limits = Clocks.of(workload.model), limits_of(plant, workload.model)
        self.bounds = np.array([limit.bound for limit in self.limits])
        relaxation = relaxation_ticks(workload.model, self.clocks)
        self.ticks = max(min(max(10 * relaxation, _SHORTEST), _LONGEST), relaxation // 4)
        self.spent, self.draw = 0, 0


class Trial:
    """The settings' simulation, carried as far as it is asked for."""

    def __init__(self, arena: Arena, settings: Settings) -> None:
        self.arena, self.settings = arena, settings
        self.policy = TunedPolicy(arena.plant, arena.workload, settings)
        seed = (arena.seed, _TUNING, arena.draw)
        self._lanes = Lanes(self.policy, settings.base_stock, seed, LANES, arena.clocks)
        self._tallies: list[Tally] = []
        self._scores: dict[int, Floats] = {}

    def tally(self, stage: int) -> Tally:
        """The totals up to the end of a stage."""
        arena, lanes = self.arena, self._lanes
        while len(self._tallies) <= stage:
            begun, goal = lanes.ticks, arena.ticks * 4 ** len(self._tallies)
            tally = lanes.run_to(goal, arena.deadline, arena.pool, arena.threads)
            if time.monotonic() > arena.deadline:
                raise OutOfTimeError
            arena.spent += LANES * (goal - begun)
            self._tallies.append(self._tallies[-1] + tally if self._tallies else tally)
        return self._tallies[stage]

    def usages(self, stage: int) -> Floats:
        """The totals of what each limit bounds: a row for each lane."""
        tally = self.tally(stage)
        return np.array([tally.usage(limit) for limit in self.arena.limits]).reshape(-1, LANES).T

    def excess(self, stage: int, margin: float) -> Floats:
        """By how much each limit is exceeded, after adding `margin` times the error."""
        tally, usages = self.tally(stage), self.usages(stage)
        return tally.mean(usages) + margin * tally.error(usages) - self.arena.bounds

    def scores(self, stage: int) -> Floats:
        """Each lane's cost, with a penalty for the limits that the whole run exceeds."""
        if stage not in self._scores:
            tally = self.tally(stage)
            cost = float(tally.mean(tally.cost))
            scores = cost + tally.residuals(tally.cost)
            if self.arena.limits:
                excess = self.excess(stage, 0.5 ** (STAGES - 1 - stage))
                by_lane = excess + tally.residuals(self.usages(stage))
                sizes = np.maximum(self.arena.bounds, 1e-9)
                scores = scores + _PENALTY * cost * by_lane @ ((excess > 0) / sizes)
            self._scores[stage] = scores
        return self._scores[stage]

    def beats(self, holder: "Trial") -> bool:
        """Whether this trial is better than the holder, by more than noise."""
        try:
            for stage in range(STAGES):
                gains = holder.scores(stage) - self.scores(stage)
                gain, noise = gains.mean(), gains.std(ddof=1) / math.sqrt(LANES)
                least = _WORTHWHILE * holder.scores(stage).mean()
                if gain > least + 4 * noise and not self.arena.limits:
                    return True
                if gain <= least + (-0.7, 0.2, 1.0)[stage] * noise:
                    return False
        except UnstablePolicyError:
            return False
        return True
