"""Markets are immutable and checked when built."""

import dataclasses
import pickle

import numpy as np
import pytest

from formulations.errors import InputError
from formulations.market import Market, MarketProduct, Outcome

TWO = [MarketProduct("A", 10), MarketProduct("B", 12)]
THREE = [*TWO, MarketProduct("C", 14)]


def test_a_market_is_a_value():
    matrix = np.array([[0, 0.2], [0.2, 0]])
    market = Market(TWO, 3, matrix, outcomes=[Outcome(1, {"B": 2})])
    matrix[0, 1] = 0.9
    same = Market(tuple(TWO), 3.0, [[0, 0.2], [0.2, 0]], outcomes=[Outcome(1, [0, 2])])
    assert {market, pickle.loads(pickle.dumps(market))} == {same}
    with pytest.raises(dataclasses.FrozenInstanceError):
        market.unit_cost = 4
    with pytest.raises(ValueError, match="read-only"):
        market.demand.costs[0] = 4


def test_the_default_model_fits_the_products():
    assert (Market(TWO, 3).model, Market(THREE, 3).model) == ("two-period", "single-period")
    assert Market(TWO, 3).with_model("late_markdown").model == "late-markdown"


def test_only_a_possible_fall_lowers_the_cap():
    def cap(*outcomes):
        return Market(TWO, 3, 0.5, outcomes=outcomes).price_cap

    assert cap(Outcome(1, (5, 5))) == cap(Outcome(1, (0, 0)), Outcome(0, (-5, 0))) == 20
    assert cap(Outcome(0.9, (0, 0)), Outcome(0.1, (0, -4))) == 16


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Market(TWO, 3, 1), "cross_price is 1. .*at least 0 and below 1"),
        (lambda: Market(TWO, 3, -0.1), "cross_price is -0.1"),
        (lambda: Market(THREE, 3, 0.5), "cross_price is 0.5. .*below 0.5"),
        (lambda: Market(TWO, 3, [[0, 0.1]]), "not a 2 by 2 matrix"),
        (lambda: Market(TWO, 3, [[0, 0.1], [0.2, 0]]), "0.1 one way and 0.2 the other"),
        (lambda: Market(TWO, 3, [[0.1, 0], [0, 0]]), "0 on the diagonal"),
        (lambda: Market(TWO, 3, [[0, "x"], [0, 0]]), "'A' and 'B' is 'x'"),
        (lambda: Market(TWO, 3, [[0, np.nan], [0, 0]]), "'A' and 'B' is nan"),
        (lambda: Market(THREE, 3, 0.6 * (1 - np.eye(3))), "row of 'A' sums to 1.2"),
        (lambda: Market(TWO, 10), "unit_cost is 10. .*below the price cap of 10"),
        (lambda: Market(TWO, 50, 0.8), "unit_cost is 50. .*below the price cap of 50"),
        (lambda: Market(TWO, 0), "unit_cost is 0. Give a cost above 0"),
        (lambda: Market(TWO), "product 'A': unit_cost is missing"),
        (lambda: Market([TWO[0], MarketProduct("B", 12, unit_cost=11)], 3), "'B': unit_cost is 11"),
        (lambda: Market(TWO, 3, salvage_value=3), "salvage_value is 3. .*below the least"),
        (lambda: Market(THREE, 3, model="responsive"), "3 products.*exactly 2"),
        (lambda: Market([], 3), "0 products"),
        (lambda: Market([TWO[0]] * 2, 3), "appears twice"),
        (lambda: Market(["A", "B"], 3), "list of substock.MarketProduct"),
        (lambda: MarketProduct("A", 0), "base_demand is 0"),
        (lambda: MarketProduct("A", 1e200), "Choose units"),
        (lambda: MarketProduct("A", 1, -1, 0.5), "shock is -1"),
        (lambda: MarketProduct("A", 1, 1), "shock_probability is missing"),
        (lambda: Outcome(1.5, (0, 0)), "probability is 1.5. .*at least 0 and at most 1"),
        (lambda: Outcome(1, 3), "one number for each product"),
        (lambda: Market(TWO, 3, outcomes=[Outcome(0.9, (0, 0))]), "sum to 0.9"),
        (lambda: Market(TWO, 3, outcomes=[Outcome(1, (0,))]), "outcome 1: shocks has 1"),
        (lambda: Market(TWO, 3, outcomes=[Outcome(1, {"a": 1})]), "Did you mean 'A'"),
        (lambda: Market(TWO, 3, outcomes=[Outcome(1, (-10, 0))]), "Give more than -10"),
        (
            lambda: Market([MarketProduct("A", 9, 1, 0.5)], 3, outcomes=[Outcome(1, [0])]),
            "also lists outcomes",
        ),
    ],
)
def test_bad_values_are_named_with_their_range(build, message):
    with pytest.raises(InputError, match=message):
        build()
