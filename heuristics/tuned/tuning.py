"""From the untuned settings to tuned ones that meet the plant's limits."""

import math
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from formulations.errors import AccuracyWarning, InfeasibleLimitsError
from formulations.plant import Plant
from formulations.plant.limits import check_capacity
from formulations.resources import available_cores
from heuristics.tuned.search import Search
from heuristics.tuned.service import mended
from heuristics.tuned.settings import Settings
from heuristics.tuned.trials import STAGES, Experiment, OutOfTimeError, Trial
from heuristics.tuned.workload import Workload

_MOST_ATTEMPTS = 40
_PATIENCE = 15  # attempts that come no nearer to the limits


def tuned_settings(
    plant: Plant,
    workload: Workload,
    settings: Settings,
    seed: int,
    seconds: float | None,
    threads: int | None,
) -> Settings:
    """Improve on `settings`; see `heuristics.tuned.tune`."""
    check_capacity(plant)
    started, allowed = time.monotonic(), math.inf if seconds is None else seconds
    threads = threads or available_cores()
    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        experiment = Experiment(plant, workload, seed, pool, threads)
        # With limits, part of the time is kept for the last check.
        experiment.deadline = started + allowed * (0.6 if experiment.limits else 1.0)
        if experiment.limits:
            settings = _within_limits(experiment, settings, stage=1, margin=0.5)[0]
        search, ticks = Search(experiment, settings), experiment.ticks
        with suppress(OutOfTimeError):
            search.run(_ticks_allowed(workload))
        if not experiment.limits:
            return search.settings
        experiment.deadline, experiment.draw, experiment.ticks = (
            started + allowed,
            experiment.draw + 1,
            ticks,
        )
        settings, unmet = _within_limits(experiment, search.settings, stage=STAGES, margin=1.0)
    if time.monotonic() > experiment.deadline and unmet != []:
        warnings.warn(
            "the time ran out before the tuned policy was shown to meet "
            f"{_listed(unmet) if unmet else 'the limits'}. Give a longer time limit.",
            AccuracyWarning,
            stacklevel=3,
        )
    elif unmet:
        raise InfeasibleLimitsError(
            f"no tuned policy was found that meets all the limits: the nearest breaks "
            f"{_listed(unmet)}. They may not be able to hold together. Loosen a limit."
        )
    return settings


def _ticks_allowed(workload: Workload) -> int:
    """The search's effort, from a model of an event's nanoseconds on one core of a desktop."""
    count, queue = len(workload.loads), workload.load / (1 - workload.load)
    converting = np.isfinite(workload.cheapest).any() * (1 + 2 * workload.hops)
    nanoseconds = (
        60 + 2 * count + converting * min(queue, count) * (4 * min(count, 12) + 1.3 * count)
    )
    return int(1e9 * min(2 + 0.6 * count, 30) / nanoseconds)


def _within_limits(
    experiment: Experiment, settings: Settings, stage: int, margin: float
) -> tuple[Settings, list[str] | None]:
    """The settings nearest to the limits, and the limits that they break; None if not known."""
    best, unmet, least, found_at = settings, None, math.inf, 0
    try:
        for attempt in range(_MOST_ATTEMPTS):
            trial = Trial(experiment, settings)
            excess = trial.excess(stage, margin)
            broken = trial.excess(stage, 0.0).clip(min=0)
            if not (excess > 0).any():
                return settings, []
            if (distance := float(broken @ (1 / (experiment.bounds + 1e-9)))) < least:
                best, least, found_at = settings, distance, attempt
                unmet = [
                    lim.name for lim, over in zip(experiment.limits, broken, strict=True) if over
                ]
            if attempt > found_at + _PATIENCE:
                break
            settings = mended(trial, stage, excess, attempt)
    except OutOfTimeError:
        pass
    return best, unmet


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
