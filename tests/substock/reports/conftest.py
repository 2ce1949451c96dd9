"""One small result of every kind, with names that try to be more than text."""

import functools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import substock
from substock import Limits, Market, MarketProduct, Plant, Product, Substitution, Wip
from tests.seasons import seeded_season, simulated_sales

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
AWKWARD = "_$x^$ 日本語の製品 " + "very-long-" * 30
QUICK = {"method": "iteration", "tolerance": 1e-3, "threads": 1}


def pair(**options):
    products = [Product(SCRIPT, 0.3, 1, 0.2, 2), Product(AWKWARD, 0.3, 1, 0.2, 0.5)]
    return Plant(products, Substitution(5, 1), time_unit="<b>$w^$", **options)


def market(model):
    products = [MarketProduct(SCRIPT, 100, 70, 0.5), MarketProduct(AWKWARD, 110, 60, 0.4)]
    return Market(products, 90, 0.6, model=model)


def three():
    names = (SCRIPT, FORMULA, AWKWARD)
    products = [Product(name, 150, 1000, 0.2, 2 + k) for k, name in enumerate(names)]
    return substock.solve(Plant(products, Substitution(5000, 0.5), lot_size=1000), **QUICK)


def limited():
    products = [
        Product(SCRIPT, 0.3, 1, 0.2, 2, min_fill_rate=0.95),
        Product(FORMULA, 0.3, 1, 0.2, lost_sale_cost=3),
    ]
    return substock.solve(Plant(products, Substitution(5, 1), limits=Limits(20)), **QUICK)


def line():
    plant = replace(pair(line=substock.Line(0.5, 2)), substitution=Substitution(5, 4))
    return substock.solve(plant, **QUICK)


def two_echelons():
    product = Product(SCRIPT, 0.6, None, 0.2, 1, finishing_rate=1.5, revenue=5)
    return substock.solve(Plant([product], wip=Wip(1, 0.05, "separate", limit=6)), **QUICK)


def hundred():
    names = [SCRIPT, *(f"{'long ' * 9}{k}{' name' * 9}" for k in range(99))]
    plant = Plant([Product(name, 0.005, 1, 0.1, 30) for name in names])
    return substock.evaluate(plant, "fcfs", threads=1)


def backtest(folder):
    generator = np.random.default_rng(0)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(generator.integers(0, 150, 90), "D")
    orders = {"date": days, "product": [SCRIPT, AWKWARD] * 45, "quantity": 1}
    pd.DataFrame(orders).to_csv(folder / "orders.csv", index=False)
    plant = replace(pair(), time_unit="day")
    return substock.backtest(
        plant, folder / "orders.csv", seeds=3, method="iteration", tolerance=1e-2
    )


def weekly_orders():
    pieces = np.random.default_rng(0).poisson([40, 25], (20, 2))
    weeks = pd.date_range("2024-01-01", periods=20, freq="7D", name="date")
    return pd.DataFrame(pieces, weeks, [SCRIPT, AWKWARD]).reset_index()


def line_to_plan():
    products = [Product(SCRIPT, None, 120, 0.2, 2), Product(AWKWARD, None, 120, 0.2, 3)]
    line = substock.Line(changeover_time=0.1, changeover_cost=30)
    return Plant(products, Substitution(20, 0.1), line=line, time_unit="week", currency="<b>$")


def plan():
    tables = {"history": weekly_orders(), "calendar": {"2024-06-03 to 2024-06-09": 0}}
    return substock.plan(line_to_plan(), stock={SCRIPT: -10, AWKWARD: 5}, **tables)


def price_fit():
    sales = simulated_sales(seeded_season(0, 2, 4, (5, 20)), 30, 0, shelf=3, promotion=0.3)
    sales["product"] = [SCRIPT, AWKWARD] * 30
    with warnings.catch_warnings(action="ignore", category=substock.DataWarning):
        return substock.fit_prices(sales, stock={SCRIPT: 70, AWKWARD: 20}, periods=4, split=0.7)


def markdowns():
    season = replace(price_fit().season, popularity_cv=0.3, currency="<b>$w^$")
    sold = {"date": "2025-01-06", "product": season.names, "price": 20, "quantity": 9}
    with warnings.catch_warnings(action="ignore", category=substock.DataWarning):
        return substock.markdown(season, pd.DataFrame(sold))


MAKERS = {
    "price_fit": price_fit,
    "markdowns": markdowns,
    "pair": lambda: substock.solve(pair(), **QUICK),
    "three": three,
    "limited": limited,
    "line": line,
    "static": lambda: substock.solve(pair(), production="static", substitution="static", **QUICK),
    "two_echelons": two_echelons,
    "hundred": hundred,
    "comparison": lambda: substock.compare(pair(), ["prio-dh", "fcfs"], tolerance=1e-4, threads=1),
    "frontier": lambda: substock.frontier(
        pair(limits=Limits(6)), [0.8, 0.9, 0.999], method="iteration", tolerance=1e-2
    ),
    "backtest": backtest,
    "plan": plan,
    "forecast": lambda: substock.forecast(weekly_orders()),
    "replan": lambda: substock.backtest(
        line_to_plan(), weekly_orders(), replan="week", split="2024-04-22"
    ),
    "two-period": lambda: substock.price(market("two-period"), method="kkt"),
    "late-markdown": lambda: substock.price(market("late-markdown")),
    "responsive": lambda: substock.price(market("responsive"), method="kkt"),
    "single-period": lambda: substock.price(Market([MarketProduct(SCRIPT, 10, 2, 0.8)], 3)),
    "second_price": lambda: substock.second_price(market("two-period"), 170, [30, -5]),
}


@pytest.fixture(params=MAKERS)
def kind(request):
    return request.param


@pytest.fixture(scope="session")
def result_of(tmp_path_factory):
    makers = MAKERS | {"backtest": lambda: backtest(tmp_path_factory.mktemp("orders"))}
    return functools.cache(lambda kind: makers[kind]())


@pytest.fixture(scope="session")
def page_of(result_of, tmp_path_factory):
    @functools.cache
    def written(kind):
        path = tmp_path_factory.mktemp("page") / f"{kind}.html"
        substock.write_report(result_of(kind), path)
        return path

    return written
