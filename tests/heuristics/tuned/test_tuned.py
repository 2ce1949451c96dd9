"""The tuned policy on every kind of one-echelon plant."""

import json
from dataclasses import replace

import numpy as np
import pytest

from heuristics.tuned import policy_from_dict, starting_policy, tune
from substock import (
    AccuracyWarning,
    Conversion,
    InfeasibleLimitsError,
    InputError,
    Limits,
    Plant,
    Product,
    Substitution,
    Wip,
    evaluate,
    solve,
)

A, B = Product("A", 0.3, 1, 1, 9), Product("B", 0.3, 1, 0.5, 3)
PLAIN = Plant([A, B], Substitution(5, 1))
FAST, SLOW = Product("A", 0.3, 3, 1, 9), Product("B", 0.6, 0.5, 1, 9)
LOST = Product("A", 0.9, 1, 1, lost_sale_cost=20)
PLANTS = {
    "plain": PLAIN,
    "unequal rates": Plant([replace(A, production_rate=2), B], None, [Conversion("B", "A", 2, 1)]),
    "stable by conversion": Plant([FAST, SLOW], None, [Conversion("A", "B", 2, 1)]),
    "order sizes": Plant([replace(A, order_sizes={1: 0.7, 3: 0.3}), B], Substitution(5, 1)),
    "lost sales": Plant([LOST, Product("B", 0.5, 1, 0.5, lost_sale_cost=8)], Substitution(5, 2)),
    "stock without demand": Plant(
        [Product("G", 0, 1, 0.1, 9), A], None, [Conversion("G", "A", 5, 0.3)]
    ),
}


@pytest.mark.parametrize("kind", PLANTS)
def test_tuned_is_near_the_optimum(kind):
    plant = PLANTS[kind]
    optimum = solve(plant, method="iteration", tolerance=1e-4).average_cost
    cost = evaluate(plant, tune(plant, threads=1), tolerance=1e-4).average_cost
    assert optimum * (1 - 2e-4) <= cost <= 1.05 * optimum


@pytest.mark.parametrize(
    "plant",
    [
        *PLANTS.values(),
        Plant([LOST, Product("B", 0.5, 1, 1, 1)]),
        Plant([FAST, replace(SLOW, demand_rate=0.8)], None, [Conversion("A", "B", 0.7, 1)]),
        Plant(
            [replace(FAST, demand_rate=0), Product("M", 0, 0.2, 1, 9), SLOW],
            conversions=[Conversion("A", "M", 2, 1), Conversion("M", "B", 2, 1)],
        ),
        Plant([A, B], Substitution(5, 1, source_needs_stock=False)),
    ],
)
def test_the_starting_policy_is_stable_and_rests_at_its_hedging_point(plant):
    policy = starting_policy(plant)
    assert policy.hedging_point.dtype == np.int32
    assert (policy.choose(policy.hedging_point[None]) == -1).all()
    run = evaluate(plant, policy, method="simulation", precision=0.1, threads=1)
    for product, found in zip(plant.products, run.products, strict=True):
        supplied = found.produced + found.converted_in - found.converted_out + found.lost_sales
        assert supplied == pytest.approx(product.demand_rate, abs=0.01)


def test_one_product_starts_near_its_best_base_stock():
    assert abs(starting_policy(Plant([Product("A", 0.8, 1, 1, 9)])).hedging_point[0] - 10) <= 1


def test_equal_products_do_not_pass_a_lot_to_and_fro():
    policy = starting_policy(Plant([A, replace(A, name="B")], Substitution(1000, 0)))
    top = int(policy.hedging_point.min())
    assert policy.decide({"A": top, "B": top - 1}).convert == ()


def test_a_plant_without_demand_costs_nothing():
    plant = Plant([Product("A", 0, 1, 1, 9), Product("B", 0, 1, 0, 0)])
    assert evaluate(plant, "tuned", method="simulation").average_cost == 0


@pytest.mark.parametrize(
    "plant",
    [
        Plant([replace(A, min_fill_rate=0.99), replace(B, min_fill_rate=0.9)], Substitution(5, 1)),
        Plant([LOST, Product("B", 0.5, 1, 0.5, lost_sale_cost=2, min_fill_rate=0.9)]),
        Plant([A, B], Substitution(5, 0), limits=Limits(1.5, 0.01)),
        Plant([A, B], Substitution(5, 0), limits=Limits(0, 0)),
    ],
)
def test_limits_are_met(plant):
    found = evaluate(plant, tune(plant, threads=1), method="exact")
    assert len(found.limits) > 0
    assert found.unmet_limits == []


def test_limits_that_cannot_hold_are_named():
    plant = Plant([replace(A, min_fill_rate=0.99), B], limits=Limits(max_average_stock=0.5))
    with pytest.raises(InfeasibleLimitsError, match=r"min_fill_rate\[A\]|max_average_stock"):
        tune(plant, threads=1)


def test_without_time_the_start_is_returned_and_unchecked_limits_are_reported():
    assert tune(PLAIN, seconds=0).to_dict() == starting_policy(PLAIN).to_dict()
    with pytest.warns(AccuracyWarning, match="limits"):
        tune(Plant([replace(A, min_fill_rate=0.99), B]), seconds=0)


def test_tuning_is_repeatable_and_survives_json():
    plant = Plant([replace(A, demand_rate=0.1), replace(B, demand_rate=0.2)], Substitution(5, 1))
    policy = tune(plant, seed=3, threads=1)
    assert tune(plant, seed=3, threads=2).to_dict() == policy.to_dict()
    again = policy_from_dict(plant, json.loads(json.dumps(policy.to_dict(), allow_nan=False)))
    states = (np.indices((12, 12)).reshape(2, -1).T - 6).astype(np.int32)
    assert (again.choose(states) == policy.choose(states)).all()


@pytest.mark.parametrize(
    "damage", [{"base_stock": [1]}, {"base_stock": [1, -1]}, {"reach": "far"}, {"extra": 1}]
)
def test_damaged_data_are_refused(damage):
    with pytest.raises(InputError, match="tuned policy"):
        policy_from_dict(PLAIN, starting_policy(PLAIN).to_dict() | damage)


def test_two_echelons_are_refused():
    plant = Plant([Product("A", 0.4, None, 1, 3, finishing_rate=1, revenue=10)], wip=Wip(1.5, 0.3))
    with pytest.raises(InputError, match="one echelon"):
        tune(plant)


def test_a_partial_top_lot_just_meets_a_floor():
    """A base stock of 3 fills 87.5% and one of 4 fills 93.75%. The optimum lies between them."""
    plant = Plant([Product("A", 0.5, 1, 1, 1, min_fill_rate=0.9)])
    policy = tune(plant, threads=1)
    exact, run = (evaluate(plant, policy, method=m, threads=1) for m in ("exact", "simulation"))
    assert 0.9 <= exact.products[0].fill_rate < 0.903
    assert exact.average_cost == pytest.approx(solve(plant).average_cost, rel=0.01)
    assert run.average_cost == pytest.approx(exact.average_cost, abs=2 * run.error)
    assert 0 < policy.decide({"A": 3}).split["make A"] < 1


def test_a_dear_source_leaves_a_backorder_to_a_cheap_one():
    products = [replace(A, name=name, demand_rate=0.2, backorder_cost=50) for name in "ABC"]
    policy = starting_policy(
        Plant(products, None, [Conversion("B", "A", 50, 1), Conversion("C", "A", 50, 9)])
    )
    assert policy.decide({"A": -1, "B": 9, "C": 9}).convert == (("B", "A"),)
    assert policy.decide({"A": -1, "B": 0, "C": 9}).convert == (("C", "A"),)
