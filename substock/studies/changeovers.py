"""When conversions pay on a line with changeovers. The thesis's line has none."""

from dataclasses import replace
from itertools import product

import pandas as pd

from formulations.plant import Line
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.frames import means, saving, side_by_side
from substock.studies.thesis import plants

_TOLERANCE = 1e-3
_FACTORS = ("load", "slow_share", "changeover_time")
_LOADS, _SLOW_SHARES, _TIMES = (0.4, 0.6, 0.8), (0.5, 0.2), (0.0, 0.5, 1.0, 2.0, 4.0)
_CONVERSION_COSTS = (1.0, 4.0, 16.0, 64.0)
_COST_PER_TIME = 5.0  # of a changeover, so that one factor says how much it hurts
_NO_CONVERSION = float("inf")


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "When conversions pay on a line with changeovers",
        "Two products on a line that makes a lot in one time unit, with holding cost 1 and "
        f"backorder cost 9. A changeover costs {_COST_PER_TIME:g} times its length. "
        "The slow seller has half or a fifth of the demand. Either product converts into the other "
        f"at the rate {plants.CONVERSION_RATE:g}. Each line is solved without conversions, and "
        "with them at four costs.",
        f"Every cost is an optimum, exact to a relative {_TOLERANCE:g}.",
        _cases(),
        ("status", "average_cost", "error", "on_hand", "backorders", "converted"),
        _charts,
    )


def savings(table: pd.DataFrame) -> pd.Series:
    """The percentage of the optimal cost that conversions save, by factor and conversion cost."""
    costs = side_by_side(table, _FACTORS, "conversion_cost", "average_cost")
    without = costs.pop(_NO_CONVERSION)
    return saving(costs, without).stack()


def _cases() -> list[Case]:
    cases = []
    for instance, levels in enumerate(product(_LOADS, _SLOW_SHARES, _TIMES), start=1):
        load, share, time = levels
        labels = {"instance": instance, **dict(zip(_FACTORS, levels, strict=True))}
        demand = (round(load * (1 - share), 9), round(load * share, 9))
        for cost in (_NO_CONVERSION, *_CONVERSION_COSTS):
            plant = plants.line(demand, [1.0] * 2, [9.0] * 2, plants.substitution_at(cost))
            plant = replace(plant, line=Line(time, _COST_PER_TIME * time))
            cases.append(
                plants.solved(
                    labels | {"conversion_cost": cost}, plant, _TOLERANCE, slow=load > 0.5
                )
            )
    return cases


def _charts(table: pd.DataFrame) -> list[Chart]:
    saved = savings(table)
    return [
        Chart(
            f"Mean saving by conversions, by {words}", means(saved, along, "conversion_cost"), "%"
        )
        for along, words in (
            ("changeover_time", "the length of a changeover"),
            ("load", "load"),
            ("slow_share", "the slow seller's share of demand"),
        )
    ]
