"""What must hold of every optimum, on seeded random plants."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import substock
from substock import Conversion, Plant, Product, Substitution
from tests.plants import random_plant


def in_other_units(plant, time, money):
    def product(p):
        shortage = (
            {"lost_sale_cost": p.lost_sale_cost * money}
            if p.loses_sales
            else {"backorder_cost": p.backorder_cost * time * money}
        )
        return replace(
            p,
            demand_rate=p.demand_rate * time,
            production_rate=p.production_rate * time,
            holding_cost=p.holding_cost * time * money,
            **shortage,
        )

    conversions = [replace(c, rate=c.rate * time, cost=c.cost * money) for c in plant.conversions]
    return Plant([product(p) for p in plant.products], conversions=conversions)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("time", "money"), [(1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6), (1e-6, 1e-6), (1e6, 1e6)]
)
def test_units_change_nothing(seed, time, money):
    plant = random_plant(seed, variants=True)
    plain, scaled = (
        substock.solve(p, method="lp") for p in (plant, in_other_units(plant, time, money))
    )
    assert scaled.average_cost / (time * money) == pytest.approx(plain.average_cost, rel=1e-6)
    assert scaled.hedging_point == plain.hedging_point


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_products_changes_nothing(seed):
    plant = random_plant(seed, count=3, most_load=0.45)
    turned = replace(plant, products=[plant.products[i] for i in (2, 0, 1)])
    first, second = substock.solve(plant), substock.solve(turned)
    assert second.average_cost == pytest.approx(first.average_cost, rel=1e-6)
    assert second.hedging_point == first.hedging_point


@pytest.mark.parametrize("seed", range(8))
def test_allowing_a_conversion_never_raises_the_cost(seed):
    allowed = [Conversion("A", "B", 3, 0.5), Conversion("B", "A", 8, 2)]
    plant = random_plant(seed, variants=True)
    solutions = [substock.solve(replace(plant, conversions=allowed[:count])) for count in range(3)]
    for fewer, more in pairwise(solutions):
        assert more.average_cost <= fewer.average_cost + fewer.error + more.error


def threshold(levels, holds):
    """The level from which `holds` is false, after checking that it switches at most once."""
    flags = [holds(level) for level in levels]
    assert flags == sorted(flags, reverse=True)
    return sum(flags)


@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_policy_has_the_curves_of_theorem_3_2_1(seed, guard):
    """The proof leaves out the need for stock. On these plants the curves hold with it as well."""
    random = np.random.default_rng(seed)
    products = [
        Product(name, random.uniform(0.15, 0.35), 1, random.uniform(0.3, 1), random.uniform(3, 12))
        for name in "AB"
    ]
    policy = substock.solve(Plant(products, Substitution(5, random.uniform(0.5, 3), guard))).policy
    levels = range(-6, 9)
    for own, other in ("AB", "BA"):
        act = {(x, y): policy.decide({own: x, other: y}) for x in levels for y in levels}
        stops, keeps, works = [], [], []
        for y in levels:
            works.append(threshold(levels, lambda x, y=y, act=act: act[x, y].produce is not None))
            stops.append(
                threshold(levels, lambda x, y=y, act=act, own=own: act[x, y].produce == own)
            )
            keeps.append(
                threshold(
                    levels, lambda x, y=y, act=act, pair=(own, other): pair not in act[x, y].convert
                )
            )
        # S falls by at most one a step where it borders on idling, K rises where it borders on
        # making the other product, and T rises.
        for k in range(len(levels) - 1):
            if works[k] == stops[k] and works[k + 1] == stops[k + 1]:
                assert stops[k] - stops[k + 1] in (0, 1)
            elif works[k] > stops[k] and works[k + 1] > stops[k + 1]:
                assert stops[k + 1] >= stops[k]
        assert keeps == sorted(keeps)
        assert len(set(stops)) > 1
