"""What the studies of heuristics share: costing many policies on a plant, and the optimum too."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from formulations.plant import Plant
from substock.studies import claims
from substock.studies.cases import Case
from substock.studies.charts import Chart
from substock.studies.claims import Claim
from substock.studies.frames import excess
from substock.studies.thesis.plants import load_of, plant_case

HEURISTICS = ("prio-dh", "lq-stla", "lq-sstla", "lq-btla", "sicost", "silevel")
UNCONVERTED = ("prio-dh-no-substitution", "lq-stla-no-substitution")
BOUNDS = ("fcfs", "rationing")
COLUMNS = ("method", "average_cost", "error", "on_hand", "backorders", "converted")

TUNED_EVERY = 7  # shares no factor with the lengths of the designs' lists

_TOLERANCE, _PRECISION, _MOST_STATES = 1e-3, 0.02, 300_000
_EXACT_LOAD, _CHEAP_LOAD, _QUICK_LOAD = 0.82, 0.72, 0.65
ACCURACY = (
    f"Up to load {_EXACT_LOAD}, costs are exact to a relative {_TOLERANCE:g}. Above it, the "
    f"thesis's policies are simulated on common random numbers to ±{_PRECISION:.0%} (95% "
    f"interval). The optimum is sought within {_MOST_STATES:,} states, up to load {_EXACT_LOAD} "
    f"with three products and {_CHEAP_LOAD} with four. Every {TUNED_EVERY}th plant up to load "
    f"{_EXACT_LOAD} gets both the optimum and the policy 'tuned'."
)


def policy_cases(labels: Mapping[str, Any], plant: Plant, names: Sequence[str]) -> Iterator[Case]:
    """Cases for the named policies and the bounds, and as `ACCURACY` says, for ours."""
    load = load_of(plant)
    effort: dict[str, Any] = {"method": "exact", "tolerance": _TOLERANCE}
    if load > _EXACT_LOAD:
        effort = {"method": "simulation", "precision": _PRECISION}
    work: list[tuple[str, str, dict[str, Any]]] = [
        *((name, "evaluate", {"policy": name, **effort}) for name in names),
        *((name, "bound", {"name": name}) for name in BOUNDS),
    ]
    sampled = labels["instance"] % TUNED_EVERY == 0 and load <= _EXACT_LOAD
    if sampled or load <= (_CHEAP_LOAD if len(plant.products) > 3 else _EXACT_LOAD):
        work.append(("optimal", "optimum", {"tolerance": _TOLERANCE, "max_states": _MOST_STATES}))
    if sampled:
        work.append(("tuned", "evaluate", {"policy": "tuned", **effort}))
    for name, task, options in work:
        slow = name == "tuned" or load > _QUICK_LOAD
        yield plant_case({**labels, "policy": name}, task, plant, slow=slow, **options)


def substitution_value(costs: pd.DataFrame, policy: str) -> pd.Series:
    """The percentage of a policy's cost that its conversions save."""
    return -excess(costs[policy], costs[f"{policy}-no-substitution"])


def best_heuristic(costs: pd.DataFrame) -> pd.Series:
    """The least cost among the thesis's policies."""
    return costs.filter(HEURISTICS).min(axis=1, skipna=False)


def gap_closed(costs: pd.DataFrame) -> pd.Series:
    """How far the best of the thesis's policies gets from the upper bound to the lower, in %."""
    gap = costs["fcfs"] - costs["rationing"]
    return 100 * (costs["fcfs"] - best_heuristic(costs)) / gap.where(gap > 0)


def bounds_claim(costs: pd.DataFrame) -> Claim:
    """That the optimum lies between the thesis's bounds."""
    room = pd.concat(
        [costs["fcfs"] / costs["optimal"], costs["optimal"] / costs["rationing"]], axis=1
    )
    margin = room.min(axis=1) - 1 + _TOLERANCE
    return claims.holds("The optimum lies between the rationing and FCFS bounds", margin)


def optimum_charts(costs: pd.DataFrame, by: str) -> list[Chart]:
    """The mean excess over the optimum, each time of policies that ran on the same plants."""
    over = excess(costs.filter(HEURISTICS), costs["optimal"])
    over["best of these"] = excess(best_heuristic(costs), costs["optimal"])
    with_tuned = over.assign(tuned=excess(costs["tuned"], costs["optimal"]))
    return [
        Chart(
            f"Mean cost over the optimum, on the {len(known)} plants where {where}",
            known.groupby(by, sort=False).mean().T,
            "% of the optimum",
            bars=True,
        )
        for where, known in (("it is known", over.dropna()), ("tuned ran too", with_tuned.dropna()))
    ]
