"""Section 6.4.2.3 and appendix D: products ranked by value."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import excess, means, side_by_side
from substock.studies.thesis import plants, policies

_FACTORS = ("products", "value_ratio", "backorder_ratio")
_RATES = (0.04, 0.07, 0.1, 0.13, 0.16, 0.18, 0.21, 0.22)
_PAIR = ("prio-dh", "lq-stla")


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Set 3: products ranked by value",
        "160 plants of four products and 240 of three, with equal demands and conversion cost 1. "
        "Each holding cost is value_ratio times the next, and each backorder cost is "
        "backorder_ratio times the holding cost. As in the thesis, Prio-DH and LQ-STLA are "
        "compared on four products, and the value of substitution is measured on three.",
        policies.ACCURACY,
        list(_cases()),
        policies.COLUMNS,
        _charts,
        _claims,
    )


def _cases() -> Iterator[Case]:
    ratios = ((0.3, 0.5, 0.7, 0.9, 1.0), (10, 20, 50, 80))
    grid = [
        *product([4], *ratios, _RATES),
        *product([3], *ratios, (*_RATES, 0.24, 0.25, 0.26, 0.27)),
    ]
    for instance, (count, value_ratio, backorder_ratio, rate) in enumerate(grid, start=1):
        holding = [0.25 / value_ratio**rank for rank in range(count)]
        backorder = [backorder_ratio * cost for cost in holding]
        plant = plants.line([rate] * count, holding, backorder, plants.substitution_at(1.0))
        labels = {"instance": instance, "load": plants.load_of(plant)}
        labels |= dict(zip(_FACTORS, (count, value_ratio, backorder_ratio), strict=True))
        names = _PAIR if count == 4 else (*_PAIR, "prio-dh-one-way", *policies.UNCONVERTED)
        yield from policies.policy_cases(labels, plant, names)


def _costs(table: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(table, (*_FACTORS, "load"), "policy", "average_cost")


def _claims(table: pd.DataFrame) -> list[Claim]:
    costs = _costs(table)
    four, three = costs.loc[4], costs.loc[3]
    busy = excess(four["prio-dh"], four["lq-stla"])[four.index.get_level_values("load") > 0.5]
    ranked, alike = busy.loc[:0.5], busy.loc[0.7:]
    saved = pd.DataFrame({name: policies.substitution_value(three, name) for name in _PAIR})
    light = three.index.get_level_values("load") < 0.5
    chain = three[["prio-dh", "prio-dh-one-way", "prio-dh-no-substitution"]]
    return [
        claims.holds("Above load 0.5, prio-dh wins at value ratios up to 0.5", -ranked, MOSTLY),
        claims.figure("Largest lead of prio-dh there", 40, -ranked.min(), 5),
        claims.holds("Above load 0.5, lq-stla wins at value ratios from 0.7", alike, MOSTLY),
        claims.figure("Largest lead of lq-stla there", 20, alike.max(), 5),
        claims.figure(
            "Gap between the bounds closed by the better of the two",
            55,
            policies.gap_closed(four).mean(),
            5,
        ),
        *(
            claims.larger(
                f"Under {name}, substitution saves more below load 0.5 than above",
                saved[name][light].mean(),
                saved[name][~light].mean(),
            )
            for name in _PAIR
        ),
        claims.larger("Substitution saves prio-dh more than lq-stla", *saved.mean()),
        claims.holds(
            "Substitution saves more as the products' values draw apart",
            -saved.groupby("value_ratio").mean().diff(),
            MOSTLY,
        ),
        claims.holds(
            "Under prio-dh, two-way conversion is no dearer than one-way, nor that than none",
            (chain.diff(axis=1).min(axis=1) + _errors(table)[chain.columns].max(axis=1) * 2),
        ),
        policies.bounds_claim(costs),
    ]


def _errors(table: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(table, (*_FACTORS, "load"), "policy", "error").loc[3]


def _charts(table: pd.DataFrame) -> list[Chart]:
    costs = _costs(table)
    over = excess(costs["prio-dh"], costs["lq-stla"])
    saved = pd.DataFrame({name: policies.substitution_value(costs.loc[3], name) for name in _PAIR})
    return [
        *(
            Chart(
                f"prio-dh over lq-stla: {count} products",
                means(over.loc[count], "load", "value_ratio"),
                "% of cost",
            )
            for count in (4, 3)
        ),
        Chart("Saving by substitution: 3 products", saved.groupby("load").mean(), "% of cost"),
        *policies.optimum_charts(costs, "products"),
    ]
