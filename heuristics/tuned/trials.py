"""Comparing settings on common random numbers.

A trial runs in stages, each four times as long as the last. A challenger is dropped at the first
stage at which it does not look better, so most of the time goes to the close and promising ones.
"""

import math
import time
from concurrent.futures import Executor

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant import Plant
from formulations.plant.limits import limits_of
from heuristics.simulation.replications import Replications, UnstablePolicyError, relaxation_ticks
from heuristics.simulation.statistics import Statistics
from heuristics.simulation.uniformisation import Uniformisation
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.settings import Settings
from heuristics.tuned.workload import Workload

REPLICATIONS = 16
STAGES = 3
_TUNING = 1  # keeps these random numbers apart from those of an evaluation with the same seed
_SHORTEST, _LONGEST = 1_500, 12_000  # ticks of a replication in the first stage
_PENALTY = 2.0  # times the cost, for exceeding a limit by its own size
_WORTHWHILE = 1e-5  # of the cost


class OutOfTimeError(Exception):
    """The deadline has passed."""


class Experiment:
    """What all trials share. `spent` counts their ticks, and `draw` names their random numbers."""

    def __init__(
        self, plant: Plant, workload: Workload, seed: int, pool: Executor, threads: int
    ) -> None:
        self.plant, self.workload, self.seed = plant, workload, seed
        self.pool, self.threads, self.deadline = pool, threads, math.inf
        self.stream, self.limits = (
            Uniformisation.of(workload.model),
            limits_of(plant, workload.model),
        )
        self.bounds = np.array([limit.bound for limit in self.limits])
        relaxation = relaxation_ticks(workload.model, self.stream)
        self.ticks = max(min(max(10 * relaxation, _SHORTEST), _LONGEST), relaxation // 4)
        self.spent, self.draw = 0, 0


class Trial:
    """The settings' simulation, carried as far as it is asked for."""

    def __init__(self, experiment: Experiment, settings: Settings) -> None:
        self.experiment, self.settings = experiment, settings
        self.policy = TunedPolicy(experiment.plant, experiment.workload, settings)
        seed = (experiment.seed, _TUNING, experiment.draw)
        self._replications = Replications(
            self.policy, settings.base_stock, seed, REPLICATIONS, experiment.stream
        )
        self._statistics: list[Statistics] = []
        self._scores: dict[int, Floats] = {}

    def statistics(self, stage: int) -> Statistics:
        """The totals up to the end of a stage."""
        experiment, replications = self.experiment, self._replications
        while len(self._statistics) <= stage:
            begun, goal = replications.ticks, experiment.ticks * 4 ** len(self._statistics)
            statistics = replications.run_to(
                goal, experiment.deadline, experiment.pool, experiment.threads
            )
            if time.monotonic() > experiment.deadline:
                raise OutOfTimeError
            experiment.spent += REPLICATIONS * (goal - begun)
            self._statistics.append(
                self._statistics[-1] + statistics if self._statistics else statistics
            )
        return self._statistics[stage]

    def usages(self, stage: int) -> Floats:
        """The totals of what each limit bounds: a row for each replication."""
        statistics = self.statistics(stage)
        return (
            np.array([statistics.usage(limit) for limit in self.experiment.limits])
            .reshape(-1, REPLICATIONS)
            .T
        )

    def excess(self, stage: int, margin: float) -> Floats:
        """By how much each limit is exceeded, after adding `margin` times the error."""
        statistics, usages = self.statistics(stage), self.usages(stage)
        return statistics.mean(usages) + margin * statistics.error(usages) - self.experiment.bounds

    def scores(self, stage: int) -> Floats:
        """Each replication's cost, with a penalty for the limits that the whole run exceeds."""
        if stage not in self._scores:
            statistics = self.statistics(stage)
            cost = float(statistics.mean(statistics.cost))
            scores = cost + statistics.residuals(statistics.cost)
            if self.experiment.limits:
                excess = self.excess(stage, 0.5 ** (STAGES - 1 - stage))
                by_replication = excess + statistics.residuals(self.usages(stage))
                sizes = np.maximum(self.experiment.bounds, 1e-9)
                scores = scores + _PENALTY * cost * by_replication @ ((excess > 0) / sizes)
            self._scores[stage] = scores
        return self._scores[stage]

    def beats(self, incumbent: "Trial") -> bool:
        """Whether this trial is better than the incumbent, by more than noise."""
        try:
            for stage in range(STAGES):
                gains = incumbent.scores(stage) - self.scores(stage)
                gain, noise = gains.mean(), gains.std(ddof=1) / math.sqrt(REPLICATIONS)
                least = _WORTHWHILE * incumbent.scores(stage).mean()
                if gain > least + 4 * noise and not self.experiment.limits:
                    return True
                if gain <= least + (-0.7, 0.2, 1.0)[stage] * noise:
                    return False
        except UnstablePolicyError:
            return False
        return True
