"""The optimal policy's actions, near the hedging point and far from it."""

import itertools
from dataclasses import replace

import pytest

import substock
from tests.oracle import solve_box
from tests.plants import pair, random_plant


@pytest.mark.parametrize("seed", range(4))
def test_states_that_the_policy_never_visits_get_the_best_action(seed):
    plant = random_plant(seed, most_load=0.55)
    gain, bias = solve_box(plant, depth=55, top=22)
    policy = substock.solve(plant).policy
    for a, b in itertools.product(range(-8, 11), repeat=2):
        action, here = policy.decide({"A": a, "B": b}), bias[a, b]
        rates = [product.production_rate for product in plant.products]
        making = {
            None: 0,
            "A": rates[0] * (bias[a + 1, b] - here),
            "B": rates[1] * (bias[a, b + 1] - here),
        }
        assert making[action.produce] <= min(making.values()) + 0.01 * gain
        for (i, j), (rate, cost) in plant.pairs.items():
            change = rate * (bias[a + i - j, b + j - i] - here + cost)
            if ("AB"[i], "AB"[j]) in action.convert:
                assert change <= 0.01 * gain
            else:
                assert (a, b)[i] <= 0 or change >= -0.01 * gain


@pytest.mark.parametrize("seed", range(3))
def test_actions_are_sensible_however_far_out(seed):
    plant = random_plant(seed, count=3, most_load=0.5)
    solution = substock.solve(plant, method="iteration")
    for levels in itertools.product((-(10**12), -300, -1, 0, 1, 300, 10**12), repeat=3):
        stock = dict(zip("ABC", levels, strict=True))
        action = solution.policy.decide(stock)
        # A single backorder can be left to a conversion.
        assert action.produce or min(levels) >= 0 or (min(levels) == -1 and action.convert)
        assert action.produce is None or stock[action.produce] < 300
        assert all(stock[source] > 0 and stock[target] < 300 for source, target in action.convert)


def test_the_dearer_backlog_is_served_first_and_fed_from_a_surplus():
    policy = substock.solve(pair()).policy
    assert policy.decide({"A": -900, "B": -9000}).produce == "A"
    assert policy.decide({"A": -900, "B": 900}).to_dict() == {
        "produce": "A",
        "convert": [{"from": "B", "to": "A"}],
    }
    assert str(policy.decide({"A": 900, "B": 900})) == "Leave the line idle."


def test_part_of_a_lot_is_not_converted():
    plant = pair()
    products = [replace(p, demand_rate=40, production_rate=100) for p in plant.products]
    policy = substock.solve(
        substock.Plant(products, substock.Substitution(500, 1), lot_size=100)
    ).policy
    assert policy.decide({"A": -500, "B": 100}).convert == (("B", "A"),)
    assert policy.decide({"A": -500, "B": 60}).convert == ()


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ({"A": 1}, "stock of 'B' is missing"),
        ({"A": 1, "b": 1}, "Did you mean 'B'"),
        ({"A": 1, "B": float("nan")}, "finite"),
        ([1, 2], "mapping"),
    ],
)
def test_a_wrong_stock_is_refused(stock, message):
    with pytest.raises(substock.InputError, match=message):
        substock.solve(pair(), method="iteration", tolerance=1e-2).policy.decide(stock)
