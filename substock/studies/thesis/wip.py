"""Appendix B: a stock of semi-finished pieces against none."""

import math
from itertools import combinations_with_replacement, product

import pandas as pd

from formulations.plant import Wip
from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import excess, means, side_by_side, steps
from substock.studies.thesis import plants

_TOLERANCE = 1e-4
_NOISE = 1e-3  # a smaller change in a mean stock or flow is no change
_FACTORS = ("demand_rate_1", "demand_rate_2", "wip_holding_cost", "extra_holding_cost")
_ROWS = (*_FACTORS, "total_demand", "conversion_cost")


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Work in process against none",
        "60 two-echelon plants with one shared finisher, each with and without WIP, at conversion "
        "costs 2, 5 and 8 and with no conversion. No WIP is read as room for one piece. The thesis "
        "gives no revenue or backorder cost. Ours are 10 and 3, so a claim that fails "
        "here is marked not checkable: it may hold at the thesis's own values.",
        f"Profits are exact to a relative {_TOLERANCE:g}.",
        _cases(),
        ("average_profit", "error", "wip", "on_hand", "backorders", "converted", "rejected"),
        _charts,
        _claims,
    )


def _cases() -> list[Case]:
    demands = combinations_with_replacement((0.2, 0.4, 0.6, 0.8), 2)
    cases = []
    for instance, (demand, *holding) in enumerate(product(demands, (0.3, 0.5), (0.2, 0.5, 1.0)), 1):
        labels = {"instance": instance, **dict(zip(_FACTORS, (*demand, *holding), strict=True))}
        labels["total_demand"] = round(sum(demand), 9)
        for cost, (system, limit) in product((2, 5, 8, math.inf), (("wip", None), ("no wip", 1))):
            wip = Wip(1.5, holding[0], limit=limit)
            plant = plants.two_echelons(demand, (1.0, 1.0), holding[1], cost, wip)
            own = {"conversion_cost": cost, "system": system}
            cases.append(plants.solved(labels | own, plant, _TOLERANCE))
    return cases


def _converting(table: pd.DataFrame, value: str) -> pd.DataFrame:
    return side_by_side(table[table.conversion_cost < math.inf], _ROWS, "system", value)


def _gains(table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """What WIP gains, and what substitution gains in each system."""
    profit = _converting(table, "average_profit")
    plain = table[table.conversion_cost == math.inf]
    without = side_by_side(plain, _ROWS[:-1], "system", "average_profit")
    return excess(profit["wip"], profit["no wip"]), 100 * (profit / without - 1)


def _claims(table: pd.DataFrame) -> list[Claim]:
    by_wip, by_substitution = _gains(table)
    noise, mean = 200 * _TOLERANCE, by_substitution.mean()
    converted = _converting(table, "converted")
    more = {key: _converting(table, key) for key in ("backorders", "rejected", "on_hand")}
    extra = {key: both["wip"] - both["no wip"] for key, both in more.items()}
    rules = [
        ("More customers wait with WIP", extra["backorders"] + _NOISE),
        ("More customers are rejected without WIP", _NOISE - extra["rejected"]),
        (
            "More stock is held with WIP, both echelons counted",
            extra["on_hand"] + _converting(table, "wip").diff(axis=1)["wip"] + _NOISE,
        ),
        (
            "Dearer finished stock brings more conversions",
            steps(converted, "extra_holding_cost") + _NOISE,
        ),
        (
            "Dearer finished stock makes substitution gain more",
            steps(by_substitution, "extra_holding_cost") + noise,
        ),
    ]
    flow = converted.mean(axis=1).groupby("total_demand").mean()
    found = [
        claims.holds("WIP earns at least as much as none", by_wip + noise),
        claims.figure("Largest gain by WIP", 60, by_wip.max(), 5),
        claims.peak(
            "The total demand at which WIP gains most",
            by_wip.groupby("total_demand").mean(),
            1.2,
            1.6,
        ),
        claims.figure("Mean gain by substitution without WIP", 4, mean["no wip"], 1),
        claims.figure("Mean gain by substitution with WIP", 0.5, mean["wip"], 0.25),
        claims.larger("Substitution gains more without WIP", mean["no wip"], mean["wip"]),
        *(claims.holds(statement, margin, MOSTLY) for statement, margin in rules),
        claims.peak("The total demand with most conversions is a middling one", flow, 0.6, 1.4),
    ]
    return claims.on_assumed_inputs(found)


def _charts(table: pd.DataFrame) -> list[Chart]:
    by_wip, by_substitution = _gains(table)
    return [
        Chart("Gain by WIP", means(by_wip, "total_demand", "extra_holding_cost"), "% of profit"),
        Chart(
            "Gain by substitution", by_substitution.groupby("total_demand").mean(), "% of profit"
        ),
    ]
