"""Plans of the user's own, second prices, and what a result shows."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import substock
from formulations.market import MODELS
from substock import InputError, Market, MarketProduct
from substock.pricing import plan_profits


def test_the_jump_is_flagged_with_what_more_stock_earns(on_jump):
    plan = substock.price(on_jump)
    assert [product.slack for product in plan.products] == [7, 7]
    assert plan.profit == pytest.approx(129.46875, rel=1e-12)
    assert plan.jump.products == ("A", "B")
    assert plan.jump.profit_with_more == pytest.approx(111.50, abs=0.005)
    assert plan.jump.profit_with_less == pytest.approx(129.46875, abs=0.005)
    assert "With slightly more stock the profit drops to 111.5" in str(plan)
    assert "The price is at the cap" in str(plan)
    more = substock.value_plan(on_jump, 25, [7 + 1e-6] * 2)
    assert (more.status, more.jump) == ("given", None)
    assert more.profit == pytest.approx(111.50, abs=0.005)


def test_the_printed_plan_stays_on_the_good_side_of_the_jump():
    """A stock of 6.666667 would be left with a sliver, and earn far less."""
    plan = substock.price(Market([MarketProduct(name, 10, 20 / 3, 0.5) for name in "AB"], 9, 0.6))
    price = float(re.search(r"opening price ([\d.]+)\.\n", str(plan))[1])
    stock = [float(value) for value in re.findall(r"(?m)^[AB] +([\d.]+)", str(plan))]
    assert plan.jump.profit_with_more < 0.9 * plan.profit
    typed = substock.value_plan(plan.market, price, stock)
    assert typed.profit == pytest.approx(plan.profit, rel=1e-6)


@pytest.mark.parametrize(
    ("price", "stock", "message"),
    [
        (26, [1, 1], "price is 26.*unit cost, 9, to the price cap, 25"),
        (8, [1, 1], "price is 8"),
        (None, [1, 1], "price is missing"),
        (20, [1, -1], "stock of 'B' is -1.*at least 0"),
        (20, {"A": 1}, "stock of 'B' is missing"),
        (20, {"A": 1, "b": 1}, "unknown product 'b'. Did you mean 'B'"),
        (20, [1, 2, 3], "Give 2 numbers"),
        (20, [1, float("nan")], "stock of 'B' is nan"),
    ],
)
def test_a_plan_out_of_bounds_is_refused(price, stock, message, on_jump):
    with pytest.raises(InputError, match=message):
        substock.value_plan(on_jump, price, stock)


def test_a_responsive_plan_has_no_opening_price(on_jump):
    with pytest.raises(InputError, match="no opening price"):
        substock.value_plan(on_jump, 20, [5, 5], model="responsive")


def test_a_series_is_read_by_its_labels(on_jump):
    assert substock.value_plan(on_jump, 20, pd.Series({"B": 1, "A": 2})).stock == {"A": 2, "B": 1}


def test_many_plans_broadcast_and_mark_those_out_of_bounds(on_jump):
    profits = plan_profits(on_jump, [[25], [26]], [[7, 7], [7, -1]])
    np.testing.assert_allclose(profits, [[129.46875, np.nan], [np.nan, np.nan]])
    with pytest.raises(InputError, match="last axis of 2"):
        plan_profits(on_jump, 25, [1, 2, 3])


@pytest.mark.parametrize(
    ("left", "price", "revenue"),
    [
        ([9, 8], 12.5, 125),  # half price
        ([4, 9], 15, 120),  # the scarcer product just sells out
        ([2, 9], 15, 90),
        ([1, 2], 20, 60),  # both sell out
        ([20, 0], 12.5, 100),  # the survivor's demand is steeper
        ([1, -5], 28.125, 28.125),  # customers who were turned away allow a markup
        ([0, -1], None, 0),
    ],
)
def test_the_second_price_on_each_piece(left, price, revenue, on_jump):
    best = substock.second_price(on_jump, 25, left)
    assert (best.price, best.revenue) == pytest.approx((price, revenue))
    assert best.to_dict()["second_price"] == best.price
    assert list(best.products_frame()["left"]) == left
    assert ("sold out" in str(best)) == (price is None)


@pytest.mark.parametrize("seed", range(8))
def test_second_prices_add_up_to_the_plan(seed, random_market):
    market = random_market(seed)
    plan = substock.price(market, method="kkt")
    total = sum(
        plan.price * row.sales - product.unit_cost * row.stock
        for row, product in zip(plan.products, market.products, strict=True)
    )
    for outcome in plan.outcomes:
        best = substock.second_price(market, plan.price, outcome.net_stock)
        assert best.price == pytest.approx(outcome.second_price)
        total += outcome.probability * (best.revenue + best.salvage)
    assert total == pytest.approx(plan.profit, rel=1e-10)


def test_one_period_has_no_second_price(on_jump):
    with pytest.raises(InputError, match="no second period"):
        substock.second_price(on_jump.with_model("single-period"), 25, [1, 1])


@pytest.mark.parametrize("model", MODELS)
def test_a_result_as_json_frames_and_text(model, on_jump):
    plan = pickle.loads(pickle.dumps(substock.price(on_jump, model=model, method="kkt")))
    data = json.loads(json.dumps(plan.to_dict(), allow_nan=False))
    assert (data["model"], data["status"], data["profit"]) == (model, "optimal", plan.profit)
    assert 0 < plan.error < 1e-9
    assert plan.products_frame()["stock"].to_dict() == plan.stock
    assert len(plan.outcomes_frame()) == len(data["outcomes"]) == 4 * (model != "single-period")
    assert f"{model} model" in str(plan)
