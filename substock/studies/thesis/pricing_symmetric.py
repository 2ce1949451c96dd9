"""Chapter 8: two identical products over two periods."""

import math
from itertools import product

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import means, steps
from substock.studies.thesis import markets
from substock.studies.thesis.markets import SAME, plans, total

_SHARED = ("probability", "cross_price", "unit_cost")


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Pricing two identical products",
        "675 markets with base demand 100, each under three models: 135 with set shocks, and 540 "
        "in which a rarer shock is larger, so that its mean stays the same.",
        markets.ACCURACY,
        _cases(),
        markets.COLUMNS,
        _charts,
        _claims,
    )


def _cases() -> list[Case]:
    shocks = [("set shock", *pair) for pair in product((10.0, 30.0, 70.0), markets.PROBABILITIES)]
    for mean, chance in product(range(5, 35, 5), (0.1, 0.2, 0.4, 0.6, 0.8, 1.0)):
        shocks.append(("set mean", mean / chance, chance))
    cases: list[Case] = []
    grid = product(shocks, markets.CROSS_PRICES, (1.0, 5.0, 10.0))
    for instance, ((part, shock, chance), cross_price, cost) in enumerate(grid, start=1):
        labels = {"instance": instance, "part": part, "shock": shock}
        labels["mean_shock"] = round(shock * chance, 9)
        labels |= dict(zip(_SHARED, (chance, cross_price, cost), strict=True))
        cases += markets.market_cases(labels, *[(100.0, shock, chance)] * 2)
    return cases


def _parts(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return (
        plans(table[table.part == "set shock"], ("shock", *_SHARED)),
        plans(table[table.part == "set mean"], ("mean_shock", *_SHARED)),
    )


def _claims(table: pd.DataFrame) -> list[Claim]:
    by_shock, by_mean = _parts(table)
    price, slack = by_shock.price, total(by_mean, "slack")
    trends = [
        ("The opening price rises with the cross-price effect", steps(price, "cross_price")),
        ("The opening price rises with the shock", steps(price, "shock")),
        ("The opening price rises with the unit cost", steps(price, "unit_cost")),
        *(
            (f"{what} with the cross-price effect", steps(total(by_shock, key), "cross_price"))
            for what, key in (
                ("Slack rises", "slack"),
                ("First-period sales rise", "sales"),
                ("First-period overstock rises", "overstock"),
            )
        ),
        ("Slack rises with the mean shock", steps(slack, "mean_shock")),
        ("At one mean, slack falls as the shock gets likelier", -steps(slack, "probability")),
    ]
    rise = 100 * (price.xs(10, level="unit_cost") / price.xs(1, level="unit_cost") - 1)
    ratio = total(by_shock, "second_sales") / total(by_shock, "sales")
    certain = 100 * ratio.xs((70, 1), level=("shock", "probability")).mean()
    unequal = markets.count_positive((by_shock.slack_1 - by_shock.slack_2).abs())
    found = None if math.isnan(unequal) else unequal > 0
    markups = table[table.model == "two-period"].markup_probability
    return [
        *(claims.holds(statement, change + SAME, MOSTLY) for statement, change in trends),
        claims.figure("Rise in price from unit cost 1 to 10", 1, rise.mean(), 0.5),
        *_slack_claims(by_shock),
        claims.judged(
            "Identical products can get unequal slacks", "yes", f"{unequal:g} markets", "any", found
        ),
        claims.holds("The two periods sell the same, to 5%", 0.05 - (ratio - 1).abs(), 2 / 3),
        claims.figure("Second-period sales over first, at a sure shock of 70", 50, certain, 5),
        claims.holds("The second price is never above the first", SAME - markups, MOSTLY),
    ]


def _slack_claims(by_shock: pd.DataFrame) -> list[Claim]:
    rare = by_shock.xs(0.1, level="probability")
    slacks = rare[["slack_1", "slack_2"]]
    distance = slacks.sub(rare.index.get_level_values("shock"), axis=0).abs().min(axis=1)
    return [
        *(
            claims.figure(
                f"Markets with a slack equal to a rare shock of {shock}",
                published,
                100.0 * (distance.xs(shock, level="shock").dropna() <= SAME).mean(),
                100 / 15,  # one market of the fifteen
            )
            for shock, published in ((10, 0), (30, 24), (70, 56))
        ),
        claims.holds(
            "At unit cost 1, no slack equals a rare shock", distance.xs(1, level="unit_cost") - SAME
        ),
    ]


def _charts(table: pd.DataFrame) -> list[Chart]:
    by_shock, by_mean = _parts(table)
    profits = markets.mean_profits(table, "cross_price")
    slack = means(total(by_mean, "slack") / 2, "probability", "mean_shock")
    return [
        Chart("Mean profit under each model", profits, "profit", bars=True),
        Chart("Opening price", means(by_shock.price, "cross_price", "shock"), "price"),
        Chart("Slack of one product, at a set mean shock", slack, "pieces"),
    ]
