"""Plants that many tests share."""

import csv
from pathlib import Path

import numpy as np

from substock import Conversion, Plant, Product, Substitution, Wip, read_plant

ROOT = Path(__file__).parent.parent


def reference(name):
    """The rows of a table of independently computed answers."""
    with open(ROOT / "tests" / "reference" / f"{name}.csv", newline="") as file:
        return list(csv.DictReader(file))


def numbers(cell):
    return [float(part) for part in cell.split(";")]


def _matrix(cell, count):
    if "|" in cell:
        return [numbers(row) for row in cell.split("|")]
    return [[float(cell)] * count] * count


def plant_of(row):
    """The plant in a row of a reference table."""
    demand, holding, backorder = (
        numbers(row[key]) for key in ("demand_rate", "holding_cost", "backorder_cost")
    )
    names, wip = "ABCDE"[: len(demand)], None
    if "wip" in row:
        limit = int(row["wip_limit"]) if row["wip_limit"] else None
        rate, cost = float(row["wip_production_rate"]), float(row["wip_holding_cost"])
        wip = Wip(rate, cost, row["wip"], row["finisher"], limit)
        extras = [
            {"finishing_rate": r, "revenue": float(row["revenue"])}
            for r in numbers(row["finishing_rate"])
        ]
    else:
        extras = [{"production_rate": rate} for rate in numbers(row["production_rate"])]
    products = [
        Product(name, demand[i], holding_cost=holding[i], backorder_cost=backorder[i], **extras[i])
        for i, name in enumerate(names)
    ]
    rates, costs = (
        _matrix(row[key], len(names)) for key in ("substitution_rate", "substitution_cost")
    )
    conversions = [
        Conversion(source, target, rates[i][j], costs[i][j])
        for i, source in enumerate(names)
        for j, target in enumerate(names)
        if i != j
    ]
    guard = Substitution(source_needs_stock=row.get("source_needs_stock", "yes") == "yes")
    return Plant(products, guard, conversions, wip=wip)


def pair(guard=True, **first):
    """The two-product plant of the README, with any of the first product's fields changed."""
    fields = {"demand_rate": 0.4, "production_rate": 1, "holding_cost": 0.2, "backorder_cost": 2}
    products = [Product("A", **(fields | first)), Product("B", 0.4, 1, 0.2, 0.5)]
    return Plant(products, Substitution(5, 1, guard))


def light(**first):
    """A two-product plant with few states."""
    fields = {"demand_rate": 0.15, "production_rate": 1, "holding_cost": 1, "backorder_cost": 20}
    return Plant(
        [Product("A", **(fields | first)), Product("B", 0.2, 1.5, 0.5, 9)], Substitution(4, 1)
    )


def random_plant(seed, count=2, most_load=0.7, variants=False):
    """Unequal rates and some conversions; with `variants`, lumpy orders and lost sales too."""
    random = np.random.default_rng(seed)

    def spread(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    rates, holding = spread(0.5, 2, count), spread(0.2, 2, count)
    demand = random.uniform(0.15, most_load) * random.dirichlet([2] * count) * rates
    products = []
    for i, name in enumerate("ABCDE"[:count]):
        lost = variants and random.random() < 0.4
        fields = {"lost_sale_cost" if lost else "backorder_cost": holding[i] * spread(1, 30)}
        if variants and random.random() < 0.5:
            fields["order_sizes"] = {1: 0.7, int(random.integers(2, 4)): 0.3}
        products.append(Product(name, demand[i], rates[i], holding[i], **fields))
    conversions = [
        Conversion(source.name, target.name, spread(0.3, 30), spread(0.1, 10))
        for source in products
        for target in products
        if source is not target and random.random() < 0.7
    ]
    return Plant(products, conversions=conversions)


def hard_plant(number):
    """A random plant that once misled the solver, kept as a file."""
    return read_plant(ROOT / "tests" / "hard_plants" / f"{number}.toml")
