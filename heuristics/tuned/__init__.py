"""Policies for any one-echelon plant whose settings are found by simulation.

`tuned` is an index policy, and on a line with changeovers one with runs. `cyclic` and `min-max` are
the two rules with runs that plants use.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import Integers
from formulations.mdp.model import Model
from formulations.plant import Line, Plant
from formulations.plant.events import build_model
from formulations.plant.stability import backlogged_demand, direct_load
from heuristics.tuned.family import FamilyPolicy
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.runs import start as run_start
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.policy import RunPolicy
from heuristics.tuned.runs.settings import RULES, RunSettings
from heuristics.tuned.settings import Settings
from heuristics.tuned.start import starting_settings
from heuristics.tuned.workload import Workload

__all__ = [
    "TUNED_NAMES",
    "base_stocks",
    "policy_from_dict",
    "starting_policy",
    "tune",
    "unmet_condition",
]

TUNED_NAMES = ("cyclic", "min-max", "tuned")


def unmet_condition(plant: Plant, name: str) -> str | None:
    """Why one of `TUNED_NAMES` is not defined for the plant, or None if it is."""
    if plant.wip:
        return "it is for one echelon, and this plant has two"
    if name != "tuned" and direct_load(plant, backlogged_demand(plant)) >= 1:
        return "it converts nothing, and this line keeps up with demand only by converting"
    return None


def starting_policy(plant: Plant) -> FamilyPolicy:
    """The untuned member of the family. It needs no simulation, and may break limits."""
    return _start(_workload(plant, "tuned"), "untuned")


def base_stocks(plant: Plant, model: Model) -> Integers:
    """The untuned base stocks in lots, which cover the queue and leave any changeovers aside."""
    return starting_settings(Workload(plant, model)).base_stock


def tune(
    plant: Plant,
    name: str = "tuned",
    *,
    seed: int = 0,
    seconds: float | None = None,
    threads: int | None = None,
) -> FamilyPolicy:
    """Search for the best policy of one of `TUNED_NAMES` that meets the plant's limits.

    The result depends only on the plant and the seed, unless `seconds` run out first. Then it is
    the best so far, with an `AccuracyWarning` if it has not been shown to meet the limits.

    Raises
    ------
    InputError
        If the policy does not apply to the plant, or the plant is not stable.
    InfeasibleLimitsError
        If no member is found that meets the limits.
    """
    from heuristics.tuned.tuning import tuned_settings

    workload = _workload(plant, name)
    start = _start(workload, name)
    if workload.direct_load == 0:
        return start
    return type(start)(workload, tuned_settings(workload, start, seed, seconds, threads), name)


def policy_from_dict(plant: Plant, data: Mapping[str, Any]) -> FamilyPolicy:
    """The policy whose `to_dict` gave `data`.

    Raises
    ------
    InputError
        If the data are damaged, or do not fit the plant.
    """
    workload, count = _workload(plant, "tuned"), len(plant.products)
    if not isinstance(workload, RunLine):
        return TunedPolicy(workload, Settings.from_dict(data, count))
    fields = data if isinstance(data, Mapping) else {}
    settings = RunSettings.from_dict(fields.get("settings"), count)
    if settings.rule not in range(len(RULES)) or sorted(settings.place) != list(range(count)):
        raise InputError("the tuned policy's rule or cycle is damaged. Tune and save it again.")
    name = checks.one_of(fields.get("name"), (*TUNED_NAMES, "untuned"), "tuned policy")
    return RunPolicy(workload, settings, name)


def _workload(plant: Plant, name: str) -> Workload:
    if reason := unmet_condition(plant, name):
        exactly = "Solve the plant exactly instead, in larger lots if it is too large"
        mend = exactly if plant.wip else "Use 'tuned'"
        raise InputError(f"policy {name!r} does not apply: {reason}. {mend}.")
    if name != "tuned" and not plant.has_changeovers:
        plant = replace(plant, line=Line())  # a run needs a set-up, even if changing it is free
    return (RunLine if plant.has_changeovers else Workload)(plant, build_model(plant))


def _start(workload: Workload, name: str) -> FamilyPolicy:
    if not isinstance(workload, RunLine):
        return TunedPolicy(workload, starting_settings(workload), name)
    return RunPolicy(workload, run_start.stable_settings(workload), name)
