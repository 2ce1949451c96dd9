"""Chapter 8: two products of unequal size over two periods."""

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import steps
from substock.studies.thesis import markets
from substock.studies.thesis.markets import FACTORS, SAME, plans, total

_RISING = {
    "profit": ["profit"],
    "the opening price": ["price"],
    "its own first-period sales": ["sales_1"],
    "both slacks": ["slack_1", "slack_2"],
    "both second-period sales": ["second_sales_1", "second_sales_2"],
}
_LARGEST = {
    "first-period overstock": ("overstock", 317.88),
    "second-period overstock": ("second_overstock", 219.889),
    "first-period understock": ("understock", 16.28),
}
_SHORT = {"first": ("understock", 101), "second": ("second_understock", 663)}


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Pricing two products of unequal size",
        "2,025 markets, each under three models. The first product's base demand runs from 110 to "
        "300, the second's is 100, and the unit cost is 10.",
        markets.ACCURACY,
        markets.unequal_cases((110.0, 120.0, 150.0, 200.0, 300.0), 100.0, 10.0),
        markets.COLUMNS,
        _charts,
        _claims,
    )


def _claims(table: pd.DataFrame) -> list[Claim]:
    best = plans(table, FACTORS)
    change, cause = steps(best, "base_demand_1"), "A larger first product"
    return [
        *(
            claims.holds(f"{cause} raises {what}", change[keys] + SAME, MOSTLY)
            for what, keys in _RISING.items()
        ),
        claims.holds(
            f"{cause} lowers the other's first-period sales", SAME - change.sales_2, MOSTLY
        ),
        *(
            claims.figure(f"Largest {what}", published, total(best, key).max(), 0.05, "")
            for what, (key, published) in _LARGEST.items()
        ),
        *(
            claims.figure(
                f"Markets with understock in the {period} period",
                published,
                markets.count_positive(total(best, key)),
                0.05 * published,
                "",
            )
            for period, (key, published) in _SHORT.items()
        ),
        claims.figure(
            "Markets with a markup in some outcome (the thesis counts identical products too)",
            4,
            markets.count_positive(best.markup_probability),
            0,
            "",
        ),
    ]


def _charts(table: pd.DataFrame) -> list[Chart]:
    profits = markets.mean_profits(table, "base_demand_1")
    mean = plans(table, FACTORS).groupby("base_demand_1").mean()
    sales = mean[["sales_1", "sales_2", "second_sales_1", "second_sales_2"]]
    return [
        Chart("Mean profit under each model", profits, "profit", bars=True),
        Chart("Mean sales of each product in each period", sales, "pieces"),
    ]
