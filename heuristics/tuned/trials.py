"""Comparing settings on common random numbers.

A trial runs in stages, each four times as long as the last. A challenger is dropped at the first
stage at which it does not look better, so most of the time goes to the close and promising ones.
Where a policy's safety stocks can be read from its simulation, it is judged with the best of them.
"""

import logging
import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Generic

import numpy as np

from formulations import clock
from formulations.mdp.events import Floats
from formulations.plant.limits import limits_of
from heuristics.simulation.levels import best_shifts
from heuristics.simulation.replications import (
    Replications,
    UnstablePolicyError,
    cycle_time,
    relaxation_ticks,
)
from heuristics.simulation.statistics import Statistics
from heuristics.simulation.stepping import Counters
from heuristics.simulation.uniformisation import Uniformisation
from heuristics.tuned.family import FamilyPolicy, Member
from heuristics.tuned.workload import Workload

REPLICATIONS = 16
STAGES = 3
_LOG = logging.getLogger("substock")
_TUNING = 1  # keeps these random numbers apart from those of an evaluation with the same seed
_SHORTEST, _LONGEST = 1_500, 12_000  # ticks of a replication in the first stage
_LEAST_CYCLES = 2  # in the first stage, on a line with changeovers
_PENALTY = 2.0  # times the cost, for exceeding a limit by its own size
_WORTHWHILE = 1e-5  # of the cost
_UNSERVED_AIM = 0.95  # of what a fill-rate floor allows, when a safety stock is read off


class OutOfTimeError(Exception):
    """The deadline has passed."""


class Experiment:
    """What all trials share. `spent` counts their ticks, and `draw` names their random numbers."""

    def __init__(self, workload: Workload, seed: int, pool: Executor, threads: int) -> None:
        plant, model = workload.plant, workload.model
        self.workload, self.seed, self.pool, self.threads = workload, seed, pool, threads
        self.stream, self.limits = Uniformisation.of(model), limits_of(plant, model)
        self.bounds = np.array([limit.bound for limit in self.limits])
        floors = np.array([product.min_fill_rate or 0.0 for product in plant.products])
        self.floors = (1 - _UNSERVED_AIM * (1 - floors)) * (floors > 0)
        relaxation = relaxation_ticks(plant, model, self.stream)
        cycles = int(_LEAST_CYCLES * cycle_time(plant, model) * self.stream.tick_rate)
        self.ticks = max(min(max(10 * relaxation, _SHORTEST), _LONGEST), relaxation // 4, cycles)
        self.spent, self.draw, self.deadline = 0, 0, math.inf


Family = Callable[[Any, Member], FamilyPolicy[Member]]


class Trial(Generic[Member]):
    """A policy's simulation, carried as far as it is asked for.

    `settings` has the best safety stocks seen so far, unless it is made without `shifts`.
    """

    def __init__(
        self, experiment: Experiment, family: Family[Member], settings: Member, shifts: bool = True
    ) -> None:
        self.experiment, self.family, self.settings = experiment, family, settings
        self.policy, self._ticks = family(experiment.workload, settings), experiment.ticks
        self._range = self.policy.free_shifts if shifts else None
        seed = (experiment.seed, _TUNING, experiment.draw)
        shared: Any = experiment.stream, experiment.pool, experiment.threads
        start = self.policy.typical_state
        self._replications = Replications(self.policy, start, seed, REPLICATIONS, *shared)
        self._counters: Counters | None = None
        self._statistics: list[Statistics] = []
        self._scores: dict[int, Floats] = {}

    def statistics(self, stage: int) -> Statistics:
        """The totals up to the end of a stage."""
        experiment, model = self.experiment, self.policy.model
        while len(self._statistics) <= stage:
            if self._replications.ticks < 0:
                self._count_to(0)
            counters = self._count_to(self._ticks * 4 ** len(self._statistics))
            if self._counters is not None:
                counters = self._counters.joined(counters)
            self._counters = counters
            if self._range is not None:
                seen = counters.lowest, counters.times.sum(axis=0)
                lots = best_shifts(model, *seen, experiment.floors).clip(*self._range)
                self.settings = self.policy.settings.shifted(lots)
                counters = counters._replace(lowest=counters.lowest + lots)
            self._statistics.append(Statistics.of(model, counters))
        return self._statistics[stage]

    def _count_to(self, goal: int) -> Counters:
        experiment, begun = self.experiment, self._replications.ticks
        _LOG.info("Tuning the policy %r by simulation", self.policy.name)
        counters = self._replications.count_to(goal, experiment.deadline)
        if clock.now() > experiment.deadline:
            raise OutOfTimeError
        experiment.spent += REPLICATIONS * (goal - begun)
        return counters

    def usages(self, stage: int) -> Floats:
        """The totals of what each limit bounds: a row for each replication."""
        usages = [self.statistics(stage).usage(limit) for limit in self.experiment.limits]
        return np.array(usages).reshape(-1, REPLICATIONS).T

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
                excess = self.excess(stage, 0.0)
                by_replication = excess + statistics.residuals(self.usages(stage))
                sizes = np.maximum(self.experiment.bounds, 1e-9)
                scores = scores + _PENALTY * cost * by_replication @ ((excess > 0) / sizes)
            self._scores[stage] = scores
        return self._scores[stage]

    def beats(self, incumbent: "Trial[Member]") -> bool:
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
