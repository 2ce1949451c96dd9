"""From the untuned settings to tuned ones that meet the plant's limits."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from formulations import clock
from formulations.errors import AccuracyWarning, InfeasibleLimitsError
from formulations.plant.limits import check_capacity
from formulations.resources import available_cores
from heuristics.tuned.family import FamilyPolicy, Member
from heuristics.tuned.moves import IndexSearch
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.polishing import polished
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.tuning import best_runs
from heuristics.tuned.service import mended, trimmed
from heuristics.tuned.settings import Settings
from heuristics.tuned.trials import REPLICATIONS, STAGES, Experiment, Family, OutOfTimeError, Trial
from heuristics.tuned.workload import Workload

_MOST_ATTEMPTS = 40
_PATIENCE = 15  # attempts that come no nearer to the limits
_TRIMMING_MARGIN = 1.5  # errors; a policy that is trimmed meets all its limits only just
_SEARCH_SHARE = 0.6  # of the time, where limits have to be checked afterwards


def tuned_settings(
    workload: Workload, start: FamilyPolicy, seed: int, seconds: float | None, threads: int | None
) -> Any:
    """Improve on the settings of `start`; see `heuristics.tuned.tune`."""
    check_capacity(workload.plant)
    started, allowed = clock.now(), math.inf if seconds is None else seconds
    threads, family, settings = threads or available_cores(), type(start), start.settings
    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        experiment = Experiment(workload, seed, pool, threads)
        experiment.deadline = started + allowed * (_SEARCH_SHARE if experiment.limits else 1.0)
        if isinstance(workload, RunLine):
            settings = best_runs(experiment, workload, start.name)
        else:
            if experiment.limits:
                settings = _within_limits(experiment, family, settings, stage=1, margin=0.5)[0]
            search = IndexSearch(experiment, settings)
            # Near full load no comparison fits the effort, and a shorter one would mislead.
            if REPLICATIONS * experiment.ticks * 4 ** (STAGES - 1) < 2 * search.ticks_allowed():
                settings = search.run(search.ticks_allowed())
        if not experiment.limits:
            return settings
        experiment.deadline, experiment.draw = started + allowed, experiment.draw + 1
        if isinstance(settings, Settings) and (exact := polished(experiment, settings)):
            return exact
        settings, unmet = _within_limits(experiment, family, settings, stage=STAGES, margin=1.0)
        if unmet == [] and isinstance(settings, Settings):
            with suppress(OutOfTimeError):
                settings = trimmed(
                    Trial(experiment, TunedPolicy, settings), STAGES, _TRIMMING_MARGIN
                )
    if clock.now() > experiment.deadline and unmet != []:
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


def _within_limits(
    experiment: Experiment, family: Family[Member], settings: Member, stage: int, margin: float
) -> tuple[Member, list[str] | None]:
    """The settings nearest to the limits, and the limits that they break; None if not known."""
    best, unmet, least, found_at = settings, None, math.inf, 0
    try:
        for attempt in range(_MOST_ATTEMPTS):
            trial = Trial(experiment, family, settings, shifts=False)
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
