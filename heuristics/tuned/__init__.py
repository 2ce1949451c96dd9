"""`tuned`: an index policy for any one-echelon plant, with settings found by simulation."""

from collections.abc import Mapping
from typing import Any

from formulations.errors import InputError
from formulations.plant import Plant
from formulations.plant.events import build_model
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.settings import Settings
from heuristics.tuned.start import starting_settings
from heuristics.tuned.workload import Workload

__all__ = ["TunedPolicy", "policy_from_dict", "starting_policy", "tune"]


def starting_policy(plant: Plant) -> TunedPolicy:
    """The untuned member of the family. It needs no simulation, and may break limits."""
    workload = _workload(plant)
    return TunedPolicy(plant, workload, starting_settings(plant, workload), "untuned")


def tune(
    plant: Plant, *, seed: int = 0, seconds: float | None = None, threads: int | None = None
) -> TunedPolicy:
    """Search for the best member of the family that meets the plant's limits.

    The result depends only on the plant and the seed, unless `seconds` run out first. Then it is
    the best so far, with an `AccuracyWarning` if it has not been shown to meet the limits.

    Raises
    ------
    InputError
        If the plant has two echelons, or is not stable.
    InfeasibleLimitsError
        If no member is found that meets the limits.
    """
    from heuristics.tuned.tuning import tuned_settings

    workload = _workload(plant)
    settings = starting_settings(plant, workload)
    if workload.direct_load > 0:
        settings = tuned_settings(plant, workload, settings, seed, seconds, threads)
    return TunedPolicy(plant, workload, settings)


def policy_from_dict(plant: Plant, data: Mapping[str, Any]) -> TunedPolicy:
    """The policy whose `to_dict` gave `data`.

    Raises
    ------
    InputError
        If the data are damaged, or do not fit the plant.
    """
    return TunedPolicy(plant, _workload(plant), Settings.from_dict(data, len(plant.products)))


def _workload(plant: Plant) -> Workload:
    if plant.wip:
        raise InputError(
            "policy 'tuned' does not apply: it is for one echelon, and this plant has two. "
            "Solve the plant exactly instead, in larger lots if it is too large."
        )
    return Workload(build_model(plant))
