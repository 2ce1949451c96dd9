"""Section 4.6: rules for the priority order against the best order."""

from itertools import product
from typing import Any

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import Claim
from substock.studies.frames import excess, side_by_side
from substock.studies.thesis import plants
from substock.studies.thesis.significance import paired

_TOLERANCE, _SEED = 1e-3, 46
# Tables 4.6 and 4.7: the mean excess over the best order, under Prio and under Prio-DH.
_PUBLISHED = {
    "equal": {"Heur": (0.22, 0.46), "Bo": (6.94, 4.75)},
    "unequal": {"Ar": (7.0, 6.13), "ArC": (7.09, 6.11), "EsC": (6.35, 5.41), "StC": (3.56, 2.75)},
}
_POLICIES = ("priority", "prio-dh")


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Rules for the priority order",
        "100 random four-product plants with equal demands of 0.16, and 100 with unequal demands "
        "that sum to between 0.2 and 0.6. The thesis did not publish its draws, so these are new "
        "ones from the same distributions, and means are compared within their sampling error.",
        f"The priority queue is in closed form. Prio-DH is exact to a relative {_TOLERANCE:g}.",
        _cases(),
        ("average_cost", "error"),
        _charts,
        _claims,
    )


def _cases() -> list[Case]:
    drawn = [
        *product(["equal"], plants.random_lines(_SEED, (0.64, 0.64), equal=True)),
        *product(["unequal"], plants.random_lines(_SEED, (0.2, 0.6))),
    ]
    cases = []
    for instance, (demands, plant) in enumerate(drawn, start=1):
        labels = {"instance": instance, "demands": demands, **plants.described(plant)}
        for policy, order in product(_POLICIES, ("best", *_PUBLISHED[demands])):
            own: dict[str, Any] = {"policy": policy, "order": order}
            cases.append(
                plants.plant_case(labels | own, "evaluate", plant, tolerance=_TOLERANCE, **own)
            )
    return cases


def _costs(table: pd.DataFrame, demands: str, policy: str) -> pd.DataFrame:
    rows = table[(table.demands == demands) & (table.policy == policy)]
    return side_by_side(rows, ["instance"], "order", "average_cost")


def _losses(table: pd.DataFrame, demands: str, policy: str) -> pd.DataFrame:
    costs = _costs(table, demands, policy)
    return excess(costs[list(_PUBLISHED[demands])], costs["best"])


def _claims(table: pd.DataFrame) -> list[Claim]:
    found = [
        claims.random_mean(
            f"{rule} over the best order, {demands} demands, under {policy}",
            published[place],
            _losses(table, demands, policy)[rule],
        )
        for demands, rules in _PUBLISHED.items()
        for place, policy in enumerate(_POLICIES)
        for rule, published in rules.items()
    ]
    mean, improved = (
        _losses(table, "unequal", "priority").mean(),
        _costs(table, "unequal", "prio-dh"),
    )
    best = mean.idxmin() if mean.notna().all() else None
    statement = "The best rule for unequal demands"
    found.append(claims.judged(statement, "StC", str(best), "the same", best and best == "StC"))
    for rule in _PUBLISHED["unequal"]:
        statement = f"Prio-DH in the order of {rule}, against the best order"
        published = "equal" if rule == "StC" else "dearer"
        found.append(paired(statement, improved[rule] - improved["best"], published, 0.01))
    return found


def _charts(table: pd.DataFrame) -> list[Chart]:
    return [
        Chart(
            f"Mean cost over the best order: {demands} demands",
            pd.DataFrame({policy: _losses(table, demands, policy).mean() for policy in _POLICIES}),
            "% of cost",
            bars=True,
        )
        for demands in _PUBLISHED
    ]
