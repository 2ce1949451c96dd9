"""The reference optima, each of which was found twice by other means."""

import csv
import json
from pathlib import Path

import pytest

import substock
from substock import Market, MarketProduct


def read(name):
    with open(Path(__file__).parents[2] / "reference" / f"pricing_{name}.csv") as file:
        return list(csv.DictReader(file))


TWO_PERIOD, SINGLE_PERIOD = read("two_period"), read("single_period")
SOLVED = [row for row in TWO_PERIOD if row["model"] == "two_period"]
SAMPLE = [
    row
    for features in sorted({row["features"] for row in SOLVED})
    for row in [row for row in SOLVED if row["features"] == features][:3]
]


def label(row):
    return row["id"]


def check_two_period(row, tolerance, **options):
    products = [
        MarketProduct(i, *(float(row[key + i]) for key in ("A", "eps", "pi"))) for i in "12"
    ]
    market = Market(products, float(row["c"]), float(row["beta"]), model=row["model"])
    plan = substock.price(market, **options)
    profit = pytest.approx(float(row["profit"]), rel=tolerance)
    assert plan.profit == profit
    assert substock.value_plan(market, plan.price, plan.stock).profit == profit
    single = pytest.approx(float(row["profit_single_period"]), rel=1e-8)
    assert plan.alternatives["single-period"] == single
    if row["unique"] == "0":
        return plan
    found = {"p1": plan.price, "markup_prob": plan.markup_probability}
    for product in plan.products:
        i = product.name
        found |= {f"s{i}": product.slack, f"I{i}": product.stock}
        for key, field in (("sales", "sales"), ("over", "overstock"), ("under", "understock")):
            found[f"{key}_t1_{i}"] = getattr(product, field)
            found[f"{key}_t2_{i}"] = getattr(product, f"second_{field}")
    assert found == pytest.approx({key: float(row[key]) for key in found}, rel=1e-5, abs=1e-5)
    if row["model"] == "two_period":
        assert plan.cap_binds == ("cap" in row["features"])
        assert bool(plan.jump) == ("jump" in row["features"])
    return plan


@pytest.mark.parametrize("row", TWO_PERIOD, ids=label)
def test_enumeration_meets_every_row(row):
    check_two_period(row, 1e-8, method="kkt")


@pytest.mark.parametrize("modeller", ["cvxpy", "pyomo"])
@pytest.mark.parametrize("row", SAMPLE, ids=label)
def test_the_qp_route_meets_rows_with_every_feature(row, modeller, capfd):
    plan = check_two_period(row, 1e-6, modeller=modeller)
    assert (plan.method, plan.solver.modeller, plan.solver.stalled) == ("qp", modeller, 0)
    assert plan.solver.programs > 0 or "nonconcave" in row["features"]
    assert capfd.readouterr() == ("", "")


def test_the_sample_has_every_feature():
    tags = {tag for row in SAMPLE for tag in row["features"].split(";")}
    assert tags == {"", "nonconcave", "jump", "cap", "negative_slack"}


@pytest.mark.parametrize("method", ["qp", "kkt"])
@pytest.mark.parametrize("row", SINGLE_PERIOD, ids=label)
def test_single_period_and_responsive_rows(row, method):
    cell = {key: json.loads(row[key] or "null") for key in list(row)[3:]}
    if row["model"] == "responsive":
        cell |= {key: [cell[key]] * 2 for key in ("A", "eps", "pi", "stock")}
    columns = zip(cell["A"], cell["eps"], cell["pi"], strict=True)
    products = [MarketProduct(str(i), *values) for i, values in enumerate(columns)]
    market = Market(products, cell["c"], cell["beta"], model=row["model"])
    plan = substock.price(market, method=method)
    profit = pytest.approx(cell["profit"], rel=1e-8)
    assert plan.profit == profit
    assert substock.value_plan(market, plan.price, plan.stock).profit == profit
    if cell["unique"]:
        found, listed = list(plan.stock.values()), cell["stock"]
        if row["model"] == "single_period":
            found += [plan.price, *(product.slack for product in plan.products)]
            listed += [cell["p"], *cell["s"]]
        assert found == pytest.approx(listed, rel=1e-5, abs=1e-5)
