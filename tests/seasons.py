"""Seasons that several tests and the benchmark share."""

import csv
from pathlib import Path

import numpy as np

from formulations.season import Season, SeasonProduct

_COLUMNS = ("stock", "price", "sales", "elasticity", "salvage_value")


def reference_seasons():
    """Each reference season, with its optimum and the revenue of its best fixed prices."""
    with open(Path(__file__).parent / "reference" / "season_optima.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        (_season(row), float(row["optimal_revenue"]), float(row["best_fixed_prices"]))
        for row in rows
    ]


def _season(row):
    def numbers(key):
        return [float(part) for part in row[key].split(";")]

    columns = zip(*map(numbers, _COLUMNS), strict=True)
    return Season(
        [SeasonProduct(f"P{i + 1}", *values) for i, values in enumerate(columns)],
        traffic=numbers("traffic"),
        discounts=numbers("discounts"),
        markdown_only=row["markdown_only"] == "yes",
        switching=float(row["switching"]),
        sales_cv=float(row["sales_cv"]),
    )


def seeded_season(seed, products, periods, sales=(1, 5), **settings):
    """A range in which some products are scarce and others have three times their usual sales."""
    random = np.random.default_rng(seed)
    usual = np.exp(random.uniform(*np.log(sales), products))
    stock = np.ceil(usual * periods * random.uniform(0.7, 3, products))
    price = random.choice([20.0, 30.0, 45.0, 60.0, 90.0], products)
    elasticity = random.uniform(1.5, 4.5, products)
    salvage = price * random.choice([0, 0.1, 0.2], products)
    columns = zip(stock, price, usual, elasticity, salvage, strict=True)
    drawn = {
        "traffic": np.linspace(1, random.choice([1, 0.6]), periods),
        "discounts": (0, 0.1, 0.2, 0.3, 0.5, 0.7),
        "markdown_only": bool(random.random() < 0.7),
        "switching": random.choice([0.3, 0.6, 0.8]),
        "sales_cv": random.choice([0, 0.3, 0.6]),
    }
    made = [SeasonProduct(f"P{i + 1}", *values) for i, values in enumerate(columns)]
    return Season(made, **drawn | settings)


def simulated_sales(season, periods, seed, *, shelf=np.inf, promotion=0.0, swing=0.0, fixed=()):
    """Weekly sales drawn from the season's model, as a data frame, written apart from the package.

    Each week starts with a stock of about `shelf` times the usual sales. `swing` is the standard
    deviation of the whole shop's log traffic, and the products at `fixed` keep their price.
    """
    import pandas as pd

    random = np.random.default_rng(seed)
    price, usual, elasticity = (
        np.array([getattr(product, key) for product in season.products])
        for key in ("price", "sales", "elasticity")
    )
    shape = (periods, len(price))
    discount = random.choice([0, 0, 0, 0.1, 0.2, 0.3], shape)
    discount[:, list(fixed)] = 0
    promoted = (discount > 0) & (random.random(shape) < 0.4) & (promotion > 0)
    stock = np.floor(shelf * usual * random.uniform(0.5, 1.5, shape))
    stock[(random.random(shape) < 0.05) & np.isfinite(stock)] = 0
    appeal = usual * np.exp(elasticity * discount + promotion * promoted) * (stock > 0)
    share = appeal.sum(axis=1, keepdims=True) / usual.sum()
    mean = appeal / (1 - season.switching + season.switching * share)
    mean *= np.exp(swing * random.standard_normal((periods, 1)) - swing**2 / 2)
    if season.sales_cv:
        mean *= random.gamma(season.sales_cv**-2, season.sales_cv**2, shape)
    columns = {
        "date": np.repeat(pd.date_range("2022-01-03", periods=periods, freq="7D"), len(price)),
        "product": season.names * periods,
        "price": (price * (1 - discount)).round(2).ravel(),
        "quantity": np.minimum(random.poisson(mean), stock).astype(int).ravel(),
    }
    if promotion:
        columns["promotion"] = promoted.astype(int).ravel()
    if np.isfinite(shelf):
        columns["stock"] = stock.astype(int).ravel()
    return pd.DataFrame(columns)


def simulate_less(monkeypatch):
    """Let the markdown methods draw a twentieth of their usual samples."""
    from pricing_qp.season import bound, solving

    for module, names in (
        (solving, ("_DRAWS", "_PILOT_DRAWS", "_OUTLOOK_RUNS", "_MOST_CALENDARS")),
        (bound, ("_SAMPLED_CELLS",)),
    ):
        for name in names:
            monkeypatch.setattr(module, name, getattr(module, name) // 20)
