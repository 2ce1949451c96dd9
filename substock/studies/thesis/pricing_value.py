"""Chapter 8: what a second period is worth, planned for or not."""

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Study
from substock.studies.charts import Chart
from substock.studies.claims import Claim
from substock.studies.frames import excess, means, side_by_side
from substock.studies.thesis import markets
from substock.studies.thesis.markets import FACTORS, SAME, plans


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "The value of a second period",
        "2,430 markets, each under three models. The first product's base demand runs from 10 to "
        "30, the second's is 10, and the unit cost is 9.",
        markets.ACCURACY,
        markets.unequal_cases((10.0, 11.0, 12.0, 15.0, 20.0, 30.0), 10.0, 9.0),
        markets.COLUMNS,
        _charts,
        _claims,
    )


def _gains(table: pd.DataFrame) -> pd.DataFrame:
    profits = side_by_side(table, FACTORS, "model", "profit")
    return excess(profits, profits["single-period"])


def _claims(table: pd.DataFrame) -> list[Claim]:
    gains = _gains(table)
    two, late = gains["two-period"], gains["late-markdown"]
    levels = gains.index.to_frame()
    extreme = (levels.probability_1 != 0.5) & (levels.probability_2 != 0.5)
    return [
        claims.holds(
            "The mean gain of two periods over one falls as the first product grows",
            -two.groupby("base_demand_1").mean().diff(),
        ),
        claims.holds(
            "Two periods earn strictly more than a late markdown, and that more than one period",
            pd.concat([two - late, late], axis=1).min(axis=1, skipna=False) - SAME,
        ),
        claims.holds(
            "A late markdown gains nothing at a cross-price effect up to 0.4",
            SAME - late[levels.cross_price <= 0.4],
        ),
        claims.holds(
            "A late markdown gains nothing if each shock is rare or sure", SAME - late[extreme]
        ),
        claims.figure("Largest gain of a late markdown", 80, late.max(), 5),
        *_decision_claims(plans(table, FACTORS, "single-period"), plans(table, FACTORS)),
    ]


def _decision_claims(one: pd.DataFrame, two: pd.DataFrame) -> list[Claim]:
    rise, levels = two.price - one.price, one.index.to_frame()
    equal = 2 * SAME - rise.abs()
    slacks = ["slack_1", "slack_2"]
    shocks = pd.DataFrame(
        {
            "slack_1": levels.base_demand_1 * levels.shock_share_1,
            "slack_2": 10 * levels.shock_share_2,
        }
    )
    beyond = (two[slacks] - shocks).where((one[slacks] - shocks).abs() <= SAME)
    share = 100.0 * (equal.dropna() > SAME).mean()
    return [
        claims.holds("The opening price is at least the single-period price", rise + SAME),
        claims.figure("Markets in which the two prices are equal", 50, share, 5),
        *(
            claims.figure(
                f"Markets with equal prices, of the 405 at base demand {base}",
                published,
                markets.count_positive(equal.xs(base, level="base_demand_1")),
                0.05 * published,
                "",
            )
            for base, published in ((10, 55), (30, 325))
        ),
        claims.holds(
            "Neither slack is below its single-period value",
            (two[slacks] - one[slacks]).min(axis=1) + SAME,
        ),
        claims.holds(
            "A slack that equals the shock in one period exceeds it in two",
            beyond.min(axis=1) - SAME,
        ),
    ]


def _charts(table: pd.DataFrame) -> list[Chart]:
    gains, profits = _gains(table), markets.mean_profits(table, "base_demand_1")
    return [
        Chart("Mean profit under each model", profits, "profit", bars=True),
        *(
            Chart(
                f"Gain of the {model} plan over a single period",
                means(gains[model], "base_demand_1", "cross_price"),
                "% of profit",
            )
            for model in ("two-period", "late-markdown")
        ),
    ]
