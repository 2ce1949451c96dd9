"""The plan on the benchmark of van Hezewijk, Dellaert and van Jaarsveld (2025).

Usage: python benchmarks/planning_published.py [--periods N] [--products 5 10 15] [--seed N]

The paper is in the International Journal of Production Economics 284, 109601. Its figures are
taken from a third party's transcription. Products are identical, with h = 1, b = 9, a changeover
cost of 200 and no changeover time. Demand is uniform on whole numbers with a mean of 4, and the
line makes f × 4 × products pieces a period.

The plan gets the true mean and sd. As in `backtest --replan`, only its first period is worked out.
Costs are per product and period after a warm-up, with a 95% interval from ten batch means.

The exit status is 1 unless the plan averages at least 4% below the base-stock heuristic.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from substock import Line, Plant, Product
from substock.planning.books import Books
from substock.planning.inputs import read_inputs
from substock.planning.methods import first_period
from substock.planning.setting import problem_of

# Products, least and most demand, f, and the costs of the base-stock heuristic and of DCL.
ROWS = [
    (5, 3, 5, 1.1, 36.63, 33.22),
    (5, 3, 5, 1.5, 36.07, 32.15),
    (5, 0, 8, 1.1, 39.06, 35.60),
    (5, 0, 8, 1.5, 36.84, 33.89),
    (10, 3, 5, 1.1, 37.63, 36.63),
    (10, 3, 5, 1.5, 37.31, 35.33),
    (10, 0, 8, 1.1, 39.44, 36.57),
    (10, 0, 8, 1.5, 38.23, 35.91),
    (15, 3, 5, 1.1, 38.33, 37.09),
    (15, 3, 5, 1.5, 37.66, 36.44),
    (15, 0, 8, 1.1, 40.53, 37.70),
    (15, 0, 8, 1.5, 38.65, 36.83),
]
WARM_UP, BATCHES, FORECAST_PERIODS, TARGET = 50, 10, 12, 0.04


def period_costs(size, least, most, factor, periods, seed):
    products = [Product(f"P{i}", None, round(factor * 4 * size), 1, 9) for i in range(size)]
    plant = Plant(products, line=Line(changeover_cost=200), time_unit="week")
    dates = pd.date_range("2024-01-01", periods=FORECAST_PERIODS, freq="7D")
    forecast = pd.MultiIndex.from_product([plant.names, dates], names=["product", "date"])
    sd = stats.randint.std(least, most + 1)
    forecast = forecast.to_frame(index=False).assign(quantity=4, sd=sd)
    problem = problem_of(read_inputs(plant, forecast=forecast))
    books, rng = Books(problem.shop), np.random.default_rng(seed)
    for demand in rng.integers(least, most + 1, (WARM_UP + periods, size)).astype(float):
        today = replace(problem, stock=books.stock, set_up=books.set_up)
        books.carry_out(first_period(today, "auto", np.inf), demand, 1.0)
    return np.array([sum(costs.values()) for costs in books.costs[WARM_UP:]]) / size


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--periods", type=int, default=1000)
    parser.add_argument("--products", type=int, nargs="+", default=[5, 10, 15])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("products  demand    f           plan  base stock    DCL  over base stock  over DCL")
    excesses = []
    for size, least, most, factor, base_stock, learned in ROWS:
        if size in options.products:
            costs = period_costs(size, least, most, factor, options.periods, options.seed)
            means = [batch.mean() for batch in np.array_split(costs, BATCHES)]
            error = stats.t.ppf(0.975, BATCHES - 1) * stats.sem(means)
            excesses.append((costs.mean() / base_stock - 1, costs.mean() / learned - 1))
            print(
                f"{size:8}  {least:4}-{most}  {factor}  {costs.mean():6.2f} ± {error:.2f}",
                f"{base_stock:11.2f} {learned:6.2f}",
                "{:+16.1%} {:+9.1%}".format(*excesses[-1]),
                flush=True,
            )
    mean = np.mean(excesses, axis=0)
    print("mean {:+.1%} over base stock, {:+.1%} over DCL".format(*mean))
    sys.exit(bool(mean[0] > -TARGET))
