"""Appendix B: pooling the WIP against pooling the finished stock by conversion."""

import math
from itertools import product

import pandas as pd

from formulations.plant import Wip
from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import excess, means, side_by_side, steps
from substock.studies.thesis import plants

_TOLERANCE = 1e-4
_FACTORS = ("pattern", "total_demand", "wip_holding_cost", "extra_holding_cost")
# The first product's share of demand, and the finishing rates.
_PATTERNS = {
    "equal": (0.5, (1.0, 1.0)),
    "unequal demands": (0.3, (1.0, 1.0)),
    "matched finishers": (0.3, (0.6, 1.4)),
}
# The thesis's Models 1, 2 and 3: the WIP stock, and the conversion cost.
_POOLING = {"both": ("shared", 2), "conversion": ("separate", 2), "wip": ("shared", math.inf)}


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Pooling above or below",
        "72 two-echelon plants with a finisher for each product. Each pools by a shared WIP stock "
        "and line (the thesis's Model 3), by conversion (Model 2), or by both (Model 1). The "
        "thesis gives no revenue or backorder cost. Ours are 10 and 3, so a claim that fails here "
        "is marked not checkable: it may hold at the thesis's own values.",
        f"Profits are exact to a relative {_TOLERANCE:g}.",
        _cases(),
        ("average_profit", "error", "wip", "on_hand", "backorders", "converted", "rejected"),
        _charts,
        _claims,
    )


def _cases() -> list[Case]:
    grid = product(_PATTERNS, (0.4, 0.8, 1.2, 1.6), (0.3, 0.5), (0.2, 0.5, 1.0))
    cases = []
    for instance, levels in enumerate(grid, start=1):
        pattern, total, holding, extra = levels
        share, finishing = _PATTERNS[pattern]
        demand = (round(total * share, 9), round(total * (1 - share), 9))
        labels = {"instance": instance, **dict(zip(_FACTORS, levels, strict=True))}
        for pooling, (stock, cost) in _POOLING.items():
            wip = Wip(1.5, holding, stock, "dedicated")
            plant = plants.two_echelons(demand, finishing, extra, cost, wip)
            cases.append(plants.solved(labels | {"pooling": pooling}, plant, _TOLERANCE))
    return cases


def _leads(table: pd.DataFrame) -> pd.DataFrame:
    """By how many percent each way of pooling beats conversion alone."""
    profit = side_by_side(table, _FACTORS, "pooling", "average_profit")
    return excess(profit, profit["conversion"])


def _claims(table: pd.DataFrame) -> list[Claim]:
    leads, noise = _leads(table), 200 * _TOLERANCE
    lead = leads["wip"]
    uneven, matched = lead.loc["unequal demands"], lead.loc["matched finishers"]
    rules = [
        (
            "Conversion wins with unequal demands, equal finishers, high demand and cheap stock",
            -uneven.loc[1.2:].xs(0.2, level="extra_holding_cost"),
        ),
        ("Dearer finished stock favours shared WIP", steps(lead, "extra_holding_cost") + noise),
        ("With matched finishers the two profits are within 5%", 5 - matched.abs()),
        (
            "Shared WIP wins with matched finishers, low demand and dear stock",
            matched.loc[:0.8].xs(1.0, level="extra_holding_cost"),
        ),
    ]
    found = [
        claims.holds(
            "Pooling both ways earns at least as much as either",
            leads["both"] - lead.clip(lower=0) + noise,
        ),
        *(claims.holds(statement, margin, MOSTLY) for statement, margin in rules),
    ]
    return claims.on_assumed_inputs(found)


def _charts(table: pd.DataFrame) -> list[Chart]:
    lead = _leads(table)["wip"]
    return [
        Chart(
            f"Lead of shared WIP over conversion: {pattern}",
            means(lead.loc[pattern], "total_demand", "extra_holding_cost"),
            "% of profit",
        )
        for pattern in _PATTERNS
    ]
