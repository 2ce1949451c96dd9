"""The thesis's plants, and the cases that cost them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from formulations.plant import Conversion, Plant, Product, Substitution, Wip
from substock.files.plant_data import plant_to_dict
from substock.studies.cases import Case

CONVERSION_RATE = 5.0
DRAWS = 100


def line(
    demand: Sequence[float],
    holding: Sequence[float],
    backorder: Sequence[float],
    substitution: Substitution | None,
    conversions: Sequence[Conversion] = (),
) -> Plant:
    """A line of rate 1, with products named 1, 2 and so on."""
    rows = enumerate(zip(demand, holding, backorder, strict=True), start=1)
    products = [Product(str(k), rate, 1.0, hold, owe) for k, (rate, hold, owe) in rows]
    return Plant(products, substitution, conversions)


def random_lines(seed: int, loads: tuple[float, float], *, equal: bool = False) -> Iterator[Plant]:
    """Four-product plants drawn as in Set 1. One seed gives the same costs at any load."""
    generator = np.random.default_rng(seed)
    for _ in range(DRAWS):
        holding, backorder = generator.uniform(0.2, 1, 4), generator.uniform(5, 20, 4)
        costs = zip(combinations("1234", 2), generator.uniform(5, 20, 6).tolist(), strict=True)
        conversions = [
            Conversion(*way, CONVERSION_RATE, cost)
            for pair, cost in costs
            for way in (pair, pair[::-1])
        ]
        load, weights = generator.uniform(*loads), generator.uniform(size=4)
        demand = load * (np.full(4, 0.25) if equal else weights / weights.sum())
        yield line(demand.tolist(), holding.tolist(), backorder.tolist(), None, conversions)


def two_echelons(
    demand: Sequence[float], finishing: Sequence[float], extra: float, cost: float, wip: Wip
) -> Plant:
    """A plant of appendix B, which gives no revenue or backorder cost: ours are 10 and 3.

    A finished piece costs `extra` more to hold than WIP. An infinite `cost` forbids conversion.
    """
    holding = round(wip.holding_cost + extra, 9)
    products = [
        Product(name, rate, None, holding, 3.0, finishing_rate=speed, revenue=10.0)
        for name, rate, speed in zip("12", demand, finishing, strict=True)
    ]
    return Plant(products, substitution_at(cost, 4.0), wip=wip)


def substitution_at(cost: float, rate: float = CONVERSION_RATE) -> Substitution | None:
    """Conversion between all products, or none at an infinite cost."""
    return Substitution(rate, cost) if np.isfinite(cost) else None


def load_of(plant: Plant) -> float:
    """The total demand on a line of rate 1."""
    return round(sum(product.demand_rate for product in plant.products), 9)


def described(plant: Plant) -> dict[str, float]:
    """The load, and each product's demand and costs, as labels."""
    keys = ("demand_rate", "holding_cost", "backorder_cost")
    return {"load": load_of(plant)} | {
        f"{key}_{product.name}": getattr(product, key) for key in keys for product in plant.products
    }


def plant_case(
    labels: Mapping[str, Any], task: str, plant: Plant, /, *, slow: bool = False, **options: Any
) -> Case:
    """The case that runs a task on a plant."""
    return Case(labels, task, {"plant": plant_to_dict(plant), **options}, slow)


def solved(labels: Mapping[str, Any], plant: Plant, tolerance: float, **options: Any) -> Case:
    """The case that finds a plant's best policy by policy iteration."""
    return plant_case(labels, "solve", plant, method="iteration", tolerance=tolerance, **options)
