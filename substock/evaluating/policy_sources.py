"""From whatever the user gives as a policy to a `Policy` for the plant."""

import copy
import os
import runpy
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.plant.events import build_model
from formulations.policies.policy import Policy
from heuristics.rules.catalogue import RULE_NAMES, rule_policy
from heuristics.rules.function_policy import FunctionPolicy
from heuristics.simulation.assessment import Effort
from heuristics.tuned import TUNED_NAMES, tune

POLICY_NAMES = (*RULE_NAMES, *TUNED_NAMES)
PolicySource = str | os.PathLike[str] | Policy | Callable[..., Any]


def named_policy(
    plant: Plant,
    name: str,
    *,
    order: str | Sequence[str] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Policy:
    """One of `POLICY_NAMES` for the plant.

    Parameters
    ----------
    order
        For a policy with a priority order: the products' names, or an order rule.
    seed, time_limit, threads
        For the search that makes "cyclic", "min-max" and "tuned".

    Raises
    ------
    InputError
        If the name is unknown, or the plant does not meet the policy's conditions.
    """
    if checks.one_of(name, POLICY_NAMES, "policy") in RULE_NAMES:
        return rule_policy(plant, name, order, seconds=time_limit)
    if order is not None:
        raise InputError(f"policy {name!r} has no priority order. Leave order out.")
    return tune(plant, name, seed=seed, seconds=time_limit, threads=threads)


def policy_from(
    plant: Plant, source: PolicySource, order: str | Sequence[str] | None, effort: Effort
) -> Policy:
    """The policy that `source` stands for. Tuning may take two thirds of the time allowed."""
    if is_name(source):
        seconds = None if effort.seconds is None else effort.seconds * 2 / 3
        return named_policy(
            plant, source, order=order, seed=effort.seed, time_limit=seconds, threads=effort.threads
        )
    if order is not None:
        raise InputError("order goes with a named policy, such as 'prio-dh'. Leave order out.")
    if isinstance(source, Policy):
        return _moved_to(plant, source)
    if callable(source):
        return FunctionPolicy(plant, source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"policy is a {type(source).__name__}. Give a name such as 'tuned', a function of "
            "the stock, a path, or the `policy` of a solution."
        )
    if Path(source).suffix.lower() == ".py":
        return _from_script(plant, Path(source))
    from substock.files.policies import read_policy

    return _moved_to(plant, read_policy(Path(source)))


def is_name(source: PolicySource) -> TypeGuard[str]:
    """Whether the source is meant as a policy's name, and not as a path or an object."""
    if not isinstance(source, str):
        return False
    path_like = any(mark in source for mark in (".", "/", os.sep)) or os.path.exists(source)
    return source in POLICY_NAMES or not path_like


def _from_script(plant: Plant, path: Path) -> Policy:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        decide = runpy.run_path(str(path)).get("decide")
    except Exception as error:
        raise InputError(f"{path}: running it raised {type(error).__name__}: {error}") from error
    if not callable(decide):
        raise InputError(f"{path}: it has no function `decide`. Define decide(stock) in it.")
    return FunctionPolicy(plant, decide, path.stem)


def _moved_to(plant: Plant, policy: Policy) -> Policy:
    """The same decisions in a plant whose rates, costs or limits may differ."""
    if policy.plant == plant:
        return policy
    if isinstance(policy, FunctionPolicy):
        return FunctionPolicy(plant, policy.function, policy.name)
    plant = plant if policy.plant.pairs else plant.without_conversions()
    model, own = build_model(plant, getattr(policy, "levels", None)), policy.model
    layout = ["activity", "source", "taken", "target", "source_above", "target_below"]
    for what, same in (
        ("products", plant.names == policy.plant.names),
        ("lot_size", plant.lot_size == policy.plant.lot_size),
        ("changeovers or phases", _jobs(model) == _jobs(own)),
        (
            "conversions, order sizes or lost sales",
            model.options[layout].tolist() == own.options[layout].tolist()
            and np.array_equal(model.stocks["loses_sales"], own.stocks["loses_sales"]),
        ),
    ):
        if not same:
            raise InputError(
                f"policy {policy.name!r} was made for a plant with other {what}. Only rates, "
                "costs and limits may differ: give that plant, or make a policy for this one."
            )
    moved = copy.copy(policy)
    vars(moved).update(plant=plant, model=model, closed_form=None)
    return moved


def _jobs(model: Model) -> list[tuple[int, int]]:
    """What the line can start in each set-up, which a policy's choices refer to by position."""
    return model.options[["mode", "next_mode"]][model.is_instant].tolist()
