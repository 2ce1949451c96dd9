"""What the three pricing grids share: their markets, columns and accuracy."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from substock.studies.cases import Case

CROSS_PRICES = (0.0, 0.2, 0.4, 0.6, 0.8)
SHOCK_SHARES = (0.1, 0.3, 0.7)
PROBABILITIES = (0.1, 0.5, 1.0)
MODELS = ("single-period", "late-markdown", "two-period")
FACTORS = (
    *("base_demand_1", "cross_price"),
    *("shock_share_1", "probability_1", "shock_share_2", "probability_2"),
)
_MEASURES = ("stock", "slack", "sales", "overstock", "understock")
_SECOND_MEASURES = ("second_sales", "second_overstock", "second_understock")
COLUMNS = (
    *("profit", "price", "cap_binds", "markup_probability"),
    *(f"{measure}_{k}" for measure in (*_MEASURES, *_SECOND_MEASURES) for k in (1, 2)),
)
SAME = 1e-6  # quantities and prices that differ by less are equal
ACCURACY = (
    "Every profit is exact, by KKT enumeration or a closed form. A few markets have several best "
    f"plans, which can shift a count slightly. Figures within {SAME:g} count as equal, and a step "
    "with no change counts as agreeing with a trend."
)


def market_cases(
    labels: Mapping[str, Any], first: Sequence[float], second: Sequence[float]
) -> Iterator[Case]:
    """A case for each model. A product is its base demand, shock and shock probability."""
    products = [
        {"name": name, "base_demand": base, "shock": shock, "shock_probability": chance}
        for name, (base, shock, chance) in (("1", first), ("2", second))
    ]
    market = {key: labels[key] for key in ("unit_cost", "cross_price")} | {"products": products}
    for model in MODELS:
        arguments = {"market": market, "model": model, "method": "kkt"}
        yield Case({**labels, "model": model}, "price", arguments)


def unequal_cases(first_bases: Sequence[float], second_base: float, unit_cost: float) -> list[Case]:
    """The cases of a grid over `FACTORS`."""
    grid = product(first_bases, CROSS_PRICES, *(SHOCK_SHARES, PROBABILITIES) * 2)
    cases: list[Case] = []
    for instance, levels in enumerate(grid, start=1):
        base, _, share_1, chance_1, share_2, chance_2 = levels
        labels = {"instance": instance, **dict(zip(FACTORS, levels, strict=True))}
        cases += market_cases(
            labels | {"base_demand_2": second_base, "unit_cost": unit_cost},
            (base, round(base * share_1, 9), chance_1),
            (second_base, round(second_base * share_2, 9), chance_2),
        )
    return cases


def plans(table: pd.DataFrame, factors: Sequence[str], model: str = "two-period") -> pd.DataFrame:
    """One model's results, indexed by the factors."""
    return table[table.model == model].set_index(list(factors))[list(COLUMNS)].astype(float)


def total(results: pd.DataFrame, measure: str) -> pd.Series:
    """A measure summed over both products."""
    return results[f"{measure}_1"] + results[f"{measure}_2"]


def count_positive(values: pd.Series) -> float:
    """How many of the values are above zero; NaN if none is known."""
    return float((values > SAME).sum()) if values.count() else float("nan")


def mean_profits(table: pd.DataFrame, along: str) -> pd.DataFrame:
    """Each model's mean profit at each level of a factor, and over the whole grid."""
    profits = table.groupby([along, "model"]).profit.mean().unstack()[list(MODELS)]
    profits.loc["all"] = table.groupby("model").profit.mean()
    return profits
