"""The thesis's policies against independently computed costs."""

import csv
import re
from functools import cache
from pathlib import Path

import pytest

import substock
from heuristics.rules.catalogue import rule_policy

REFERENCE = Path(__file__).parents[2] / "reference" / "thesis_policies.csv"
UNRELIABLE = ("D.4", "6.16", "6.17")


@cache
def plant_of(demand, holding, backorder, cost=1.0):
    rows = zip(demand, holding, backorder, strict=True)
    products = [substock.Product(str(k), d, 1, h, b) for k, (d, h, b) in enumerate(rows, 1)]
    return substock.Plant(products, None if cost is None else substock.Substitution(5, cost))


TWO = plant_of((0.4, 0.4), (0.2, 0.2), (2, 0.5))
THREE = plant_of((0.2, 0.15, 0.25), (1, 0.5, 0.25), (12, 8, 3))


@pytest.mark.parametrize(
    ("name", "two", "three"),
    [
        ("priority", 1.533877, 3.359431),
        ("prio-dh", 1.449281, 2.715672),
        ("prio-dh-one-way", 1.494353, 3.067236),
        ("prio-dh-no-substitution", 1.494353, 3.175275),
        ("lq-stla", 1.423741, 3.122678),
        ("lq-sstla", 1.423741, 3.054707),
        ("lq-btla", 1.401186, 3.145250),
        ("sicost", 1.458741, 3.273237),
        ("silevel", 1.458741, 3.276756),
        ("fcfs", 1.794239, 3.916040),
    ],
)
def test_worked_examples(name, two, three):
    for plant, cost in ((TWO, two), (THREE, three)):
        found = substock.evaluate(plant, name)
        assert (found.method, found.average_cost) == ("exact", pytest.approx(cost, abs=1e-6))


def test_base_stocks_of_the_worked_examples():
    levels = [
        rule_policy(plant, name).hedging_point.tolist()
        for plant in (TWO, THREE)
        for name in ("priority", "lq-stla")
    ]
    assert levels == [[2, 4], [5, 2], [1, 1, 3], [2, 2, 2]]


def reference_rows():
    with REFERENCE.open() as file:
        rows = [row for row in csv.DictReader(file) if row["agrees"] == "yes"]
    return [r for r in rows if r["table"] not in UNRELIABLE and "bound" not in r["quantity"]]


def quick_sample():
    """Rows spread over the tables for two and three products."""
    rows = reference_rows()
    pairs = [row for row in rows if row["demand"].count(";") == 1]
    return pairs[::3] + [row for row in rows if row["demand"].count(";") == 2][::19]


def policy_of(plant, label):
    order = re.search(r" order (\S+)", label)
    name = label.split(" ")[0].lower().replace("no-subs", "no-substitution")
    name = {"prio": "priority", "lq": "lq-stla"}.get(name, name)
    return rule_policy(plant, name, order and order[1].split("-"))


@cache
def cost_of(plant, label):
    return substock.evaluate(plant, policy_of(plant, label), method="exact").average_cost


def check_row(row):
    lists = (tuple(map(float, row[key].split(";"))) for key in ("demand", "holding", "backorder"))
    plant = plant_of(*lists, None if row["c"] in ("", "inf") else float(row["c"]))
    quantity, expected = row["quantity"], row["recomputed"]
    if "base stock" in quantity:
        assert ";".join(map(str, policy_of(plant, quantity).hedging_point)) == expected
    elif product := re.search(r"product (\d)", quantity):
        cost = policy_of(plant, quantity).priority_costs[product[1]]
        assert cost == pytest.approx(float(expected), abs=1e-6)
    elif ratio := re.fullmatch(r"(\S+) (vs|saving on) (\S+) %", quantity):
        excess = 100 * (cost_of(plant, ratio[1]) / cost_of(plant, ratio[3]) - 1)
        assert excess * (1 if ratio[2] == "vs" else -1) == pytest.approx(float(expected), abs=1e-4)
    else:
        assert cost_of(plant, quantity) == pytest.approx(float(expected), abs=1e-6)


@pytest.mark.parametrize("row", quick_sample(), ids=lambda row: f"{row['table']} {row['quantity']}")
def test_published_numbers(row):
    check_row(row)
