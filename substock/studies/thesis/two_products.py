"""Sections 4.4 and 6.4.1: the heuristics against the optimum, with two products."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import Claim
from substock.studies.frames import excess, side_by_side
from substock.studies.thesis import plants, policies

_TOLERANCE = 1e-5
_ROWS = ("instance", "demands", "conversion_cost", "aligned")
_DEMANDS = {"equal": (0.4, 0.4), "unequal": (0.2, 0.6)}
_UNGUARDED = "optimal-converting-backorders"
# Mean excesses over the optimum. Those for single policies follow from tables 6.1 to 6.4.
_SINGLE = {"prio-dh": 5.6, "lq-btla": 6.6, "lq-stla": 6.7, "lq-sstla": 8.5, "sicost": 22.7}
_BEST = {("equal", 1): 4.45, ("equal", 5): 1.17, ("unequal", 1): 1.72, ("unequal", 5): 0.96}
_PRIORITY = {"equal": (8.26, 5.91, 4.79), "unequal": (8.1, 5.0, 3.7)}
_COSTS = (1, 5, math.inf)


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Two products: heuristics against the optimum",
        "The 96 plants of tables 4.3 and 4.4. The 36 of tables 6.1 to 6.4 are marked as aligned: "
        "the first product's costs are no lower, and conversion is allowed. The thesis's optimum "
        "could convert backorders, which its model and its heuristics forbid, so both optima are "
        "found. Unless a claim says otherwise, the optimum converts only stock on hand. The "
        "thesis's means over all 36 plants are worked out from its tables.",
        f"Costs are exact to a relative {_TOLERANCE:g}. The policy 'tuned' runs on every "
        f"{policies.TUNED_EVERY}th plant.",
        _cases(),
        (*policies.COLUMNS, "hedging_point_1", "hedging_point_2"),
        _charts,
        _claims,
    )


def _cases() -> list[Case]:
    grid = product(_DEMANDS, _COSTS, product((0.2, 0.05), repeat=2), product((2, 0.5), repeat=2))
    cases = []
    for instance, (demands, cost, holding, backorder) in enumerate(grid, start=1):
        conversion = plants.substitution_at(cost)
        plant = plants.line(_DEMANDS[demands], holding, backorder, conversion)
        aligned = holding[0] >= holding[1] and backorder[0] >= backorder[1] and cost < math.inf
        labels = dict(zip(_ROWS, (instance, demands, cost, aligned), strict=True))
        labels |= plants.described(plant)
        sampled = instance % policies.TUNED_EVERY == 0
        for name in ("priority", *policies.HEURISTICS, *["tuned"] * sampled):
            options: dict[str, Any] = {
                "policy": name,
                "tolerance": _TOLERANCE,
                "slow": name == "tuned",
            }
            cases.append(plants.plant_case(labels | {"policy": name}, "evaluate", plant, **options))
        for name in policies.BOUNDS:
            cases.append(plants.plant_case(labels | {"policy": name}, "bound", plant, name=name))
        unguarded = conversion and replace(conversion, source_needs_stock=False)
        for name, rule in (("optimal", conversion), (_UNGUARDED, unguarded)):
            own = replace(plant, substitution=rule)
            cases.append(plants.solved(labels | {"policy": name}, own, _TOLERANCE))
    return cases


def _claims(table: pd.DataFrame) -> list[Claim]:
    costs = side_by_side(table, _ROWS, "policy", "average_cost")
    aligned = costs.xs(True, level="aligned")
    best = excess(policies.best_heuristic(aligned), aligned["optimal"])
    printed = excess(policies.best_heuristic(aligned), aligned[_UNGUARDED])
    over = excess(aligned, aligned["optimal"]).mean()
    parts = ["demands", "conversion_cost"]
    best_by_part = best.groupby(parts).mean()
    priority = excess(costs["priority"], costs["prio-dh"])
    mean_priority = priority.groupby(parts).mean()
    figures = [
        ("Best heuristic over the optimum that converts backorders: mean", 2.6, printed.mean()),
        ("Best heuristic over the optimum: mean", 2.6, best.mean()),
        ("Best heuristic over the optimum: worst", 12, best.max()),
        *(
            (
                f"Best heuristic over the optimum: {key[0]} demands, cost {key[1]}",
                at,
                best_by_part[key],
            )
            for key, at in _BEST.items()
        ),
        *((f"{name} over the optimum: mean", at, over[name]) for name, at in _SINGLE.items()),
        *(
            (
                f"priority over prio-dh: {demands} demands, cost {cost}",
                at,
                mean_priority[demands, cost],
            )
            for demands, published in _PRIORITY.items()
            for cost, at in zip(_COSTS, published, strict=True)
        ),
    ]
    return [
        claims.holds(
            "The tabulated optimum is that of the stated model",
            200 * _TOLERANCE - excess(aligned["optimal"], aligned[_UNGUARDED]),
        ),
        *(claims.figure(*figure, 0.5) for figure in figures),
        claims.holds("prio-dh costs no more than priority", priority + 200 * _TOLERANCE),
        policies.bounds_claim(costs),
        claims.not_checkable("Ten further plants of section 6.4.1", "46 plants", "36 are printed"),
    ]


def _charts(table: pd.DataFrame) -> list[Chart]:
    costs = side_by_side(table, _ROWS, "policy", "average_cost")
    aligned = costs.xs(True, level="aligned")
    understated = excess(aligned["optimal"], aligned[_UNGUARDED])
    return [
        *policies.optimum_charts(costs, "demands"),
        Chart(
            "The optimum over that which converts backorders",
            understated.groupby(["demands", "conversion_cost"]).mean().unstack(),
            "% of cost",
            bars=True,
        ),
    ]
