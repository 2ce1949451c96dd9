"""The checks that a plant and its parts make when they are built."""

import dataclasses
import math
import pickle

import pytest

from formulations.errors import InputError
from formulations.plant import Conversion, Limits, Plant, Product, Substitution, Wip


def product(name="A", **changes):
    values = {"demand_rate": 0.4, "production_rate": 1, "holding_cost": 0.2, "backorder_cost": 2}
    return Product(name, **values | changes)


PAIR = [product("A"), product("B")]
FINISHED = product(production_rate=None, finishing_rate=2, revenue=5)


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, 10**400, "1", True])
@pytest.mark.parametrize(
    "key", ["demand_rate", "production_rate", "holding_cost", "backorder_cost"]
)
def test_a_bad_number_is_refused_with_its_product_and_key(key, value):
    with pytest.raises(InputError, match=f"product 'A': {key} is"):
        product(**{key: value})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: product(" "), "not empty"),
        (lambda: product(production_rate=0), "above 0"),
        (lambda: product(holding_cost=None), "holding_cost is missing"),
        (lambda: product(backorder_cost=None), "backorder_cost is missing"),
        (lambda: product(lost_sale_cost=1), "both a backorder_cost and a lost_sale_cost"),
        (lambda: product(min_fill_rate=1), "no finite stock"),
        (lambda: product(min_fill_rate=95), "below 1"),
        (lambda: product(order_sizes={}), "Give lots and their probabilities"),
        (lambda: product(order_sizes={1: 0.5, 2: 0.4}), "sum to 0.9"),
        (lambda: product(order_sizes={0: 1}), "at least 1"),
        (lambda: product(order_sizes={1.5: 1}), "whole number"),
        (lambda: product(order_sizes={1: 0.5, "1": 0.5}), "appears twice"),
        (lambda: Substitution(rate=-1), "substitution: rate is -1"),
        (lambda: Substitution(source_needs_stock="yes"), "true or false"),
        (lambda: Conversion("A", "A"), "cannot become itself"),
        (lambda: Conversion("A", "B", cost=-1), "cost is -1"),
        (lambda: Limits(max_average_stock=-1), "max_average_stock is -1"),
        (lambda: Wip(1, 0), "no optimum is finite"),
        (lambda: Wip(1, 1, stock="seperate"), "Did you mean 'separate'"),
        (lambda: Plant([]), "has 0 products"),
        (lambda: Plant(product()), "must be a list"),
        (lambda: Plant(PAIR, substitution=5), "must be a substock.Substitution"),
        (lambda: Plant(PAIR, lot_size=0), "lot_size is 0"),
        (lambda: Plant([product(), product()]), "'A' appears twice"),
        (lambda: Plant([product(holding_cost=0)]), "more stock is always better"),
        (lambda: Plant([product(backorder_cost=0)]), "backlog would grow"),
        (lambda: Plant([product(production_rate=None)]), "production_rate is missing"),
        (lambda: Plant([product(revenue=1)]), "revenue has no meaning"),
        (lambda: Plant([product()], wip=Wip(1, 1)), "production_rate has no meaning"),
        (lambda: Plant([FINISHED], wip=Wip(1, 1, limit=5), lot_size=10), "less than one lot"),
        (lambda: Plant(PAIR, conversions=[Conversion("A", "b", 1)]), "Did you mean 'B'"),
        (lambda: Plant(PAIR, conversions=[Conversion("A", "B")]), "rate is missing"),
        (lambda: Plant(PAIR, conversions=[Conversion("A", "B", 1)] * 2), "appears twice"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_free_holding_is_refused_only_for_a_product_that_takes_part():
    products = [product("A"), product("B", demand_rate=0, holding_cost=0)]
    assert Plant(products).names == ("A", "B")
    with pytest.raises(InputError, match="product 'B': holding_cost is 0"):
        Plant(products, Substitution(rate=1))


def test_single_conversions_override_and_inherit_from_the_substitution():
    pairs = [Conversion("A", "B", cost=4), Conversion("B", "A", rate=0)]
    assert Plant(PAIR, Substitution(5, 1), pairs).pairs == {(0, 1): (5, 4)}


def test_order_sizes_are_sorted_and_drop_what_cannot_happen():
    sizes = product(order_sizes={"3": 0.3, 2: 0, 1: 0.7}).order_sizes
    assert list(sizes.items()) == [(1, 0.7), (3, 0.3)]


def test_a_plant_is_an_immutable_value():
    products = [product(order_sizes={1: 0.7, 3: 0.3})]
    plant = Plant(products)
    products.clear()
    copy = pickle.loads(pickle.dumps(plant))
    assert (copy, hash(copy), copy.names) == (plant, hash(plant), ("A",))
    with pytest.raises(dataclasses.FrozenInstanceError):
        plant.lot_size = 2


def test_conversions_and_limits_can_be_taken_away():
    plant = Plant([product(min_fill_rate=0.9), product("B")], Substitution(5), limits=Limits(3))
    assert plant.without_conversions().without_limits() == Plant(PAIR)
