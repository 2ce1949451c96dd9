"""Properties of the optimum, on seeded markets with joint outcomes, salvage and own costs."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import substock
from formulations.market import MODELS
from substock import InputError, Market, MarketProduct, Outcome
from substock.pricing import plan_profits


def rivals(market, plan, steps=7):
    """A grid of plans that includes every shock level, and a cloud of plans around `plan`."""
    demand, random = market.demand, np.random.default_rng(0)
    prices = np.linspace(demand.floor, demand.cap, steps)
    slacks = [
        [*np.linspace(-size, 1.5 * size, steps), *set(levels)]
        for size, levels in zip(demand.sizes, demand.levels.T, strict=True)
    ]
    grid = np.array(list(itertools.product(prices, *slacks)))
    price = plan.price or demand.cap
    own = np.array([price, *(list(plan.stock.values()) - demand.at(price))])
    moves = random.normal(size=(200, len(own))) * (random.random((200, len(own))) < 0.6)
    cloud = own + moves * [demand.cap, *demand.sizes] * 10 ** random.uniform(-4, -0.5, (200, 1))
    plans = np.vstack([own, grid, cloud])
    prices = plans[:, 0].clip(demand.floor, demand.cap)
    return prices, (demand.at(prices) + plans[:, 1:]).clip(0)


def check_against_brute_force(market, plan, brute_profit, steps=7):
    prices, stocks = rivals(market, plan, steps)
    profits = brute_profit(market, prices, stocks)
    assert profits[0] == pytest.approx(plan.profit, rel=1e-8)
    quick = plan_profits(market, None if plan.price is None else prices, stocks)
    np.testing.assert_allclose(quick, profits, rtol=1e-8, atol=1e-8 * plan.profit)
    if market.model != "late-markdown":
        assert profits.max() <= plan.profit * (1 + 1e-9)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(24))
def test_no_plan_beats_the_answer(seed, model, random_market, brute_profit):
    market = random_market(seed, model)
    check_against_brute_force(market, substock.price(market, method="kkt"), brute_profit)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("num_outcomes", [12, 16])
def test_many_outcomes(num_outcomes, model, random_market, brute_profit):
    market = random_market(num_outcomes, model, num_outcomes)
    check_against_brute_force(market, substock.price(market), brute_profit, steps=4)


@pytest.mark.parametrize("count", [1, 3, 4])
@pytest.mark.parametrize("seed", range(6))
def test_one_period_with_other_numbers_of_products(seed, count, random_market, brute_profit):
    market = random_market(seed, "single-period", count=count)
    check_against_brute_force(market, substock.price(market), brute_profit, steps=4)


@pytest.mark.parametrize("seed", range(60))
def test_more_freedom_never_earns_less(seed, random_market):
    market = random_market(seed)
    models = ("single-period", "late-markdown", "two-period")
    one, late, two = (substock.price(market, model=model, method="kkt") for model in models)
    assert one.profit <= late.profit + late.error
    assert late.profit <= two.profit + two.error
    assert (late.price, late.stock) == (one.price, one.stock)
    gains = {plan.model: two.profit - plan.profit for plan in (one, late)}
    assert two.gains == pytest.approx(gains, abs=2 * two.error)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(20))
def test_swapping_the_products_changes_nothing(seed, model, random_market):
    market = random_market(seed, model)
    outcomes = [Outcome(o.probability, o.shocks[::-1]) for o in market.outcomes]
    swapped = replace(market, products=market.products[::-1], outcomes=outcomes)
    plan, other = (substock.price(each, method="kkt") for each in (market, swapped))
    assert other.profit == pytest.approx(plan.profit, rel=1e-10)
    assert model == "responsive" or other.price == pytest.approx(plan.price, rel=1e-7)
    assert other.stock == pytest.approx(plan.stock, abs=1e-6)


@pytest.mark.parametrize("method", ["qp", "kkt"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_does_not_matter(unit, model, method, on_jump):
    products = [MarketProduct(name, 10 * unit, 7 * unit, 0.5) for name in "AB"]
    scaled = substock.price(Market(products, 9 * unit, 0.6, model=model), method=method)
    plan = substock.price(on_jump, model=model, method="kkt")
    assert scaled.profit / unit**2 == pytest.approx(plan.profit, rel=1e-10)
    assert scaled.stock["A"] / unit == pytest.approx(plan.stock["A"], rel=1e-8)
    assert bool(scaled.jump) == bool(plan.jump)


def test_certain_demand_has_a_closed_form():
    """With identical products, p = (2 (A + e) + a c) / 3a and s = e + (A + e − a c) / 3."""
    plan = substock.price(Market([MarketProduct(name, 100, 10, 1) for name in "AB"], 5, 0.2))
    assert plan.price == pytest.approx((220 + 4) / 2.4, rel=1e-10)
    assert [p.slack for p in plan.products] == pytest.approx([10 + 106 / 3] * 2, rel=1e-10)


def test_listed_outcomes_match_independent_shocks(on_jump):
    """A repeated outcome and an impossible one, even a deep fall, change nothing."""
    shocks = [(0, 0), (7, 0), (0, 7), (7, 7), (7, 7), (-9, 0)]
    outcomes = list(map(Outcome, [0.25, 0.25, 0.25, 0.125, 0.125, 0], shocks))
    listed = Market([MarketProduct(name, 10) for name in "AB"], 9, 0.6, outcomes=outcomes)
    plan, same = substock.price(on_jump), substock.price(listed)
    assert same.profit == pytest.approx(plan.profit, rel=1e-12)
    assert (same.solver.regions, len(same.outcomes)) == (plan.solver.regions, 5)


def test_a_thousand_products():
    """No other price, with its own best stocks, earns more."""
    base, shock, chance = np.random.default_rng(0).uniform((100, 0, 0), (120, 50, 1), (1000, 3)).T
    products = list(map(MarketProduct, map(str, range(1000)), base, shock, chance))
    plan = substock.price(Market(products, 30, 0.0005))
    prices = np.append(np.linspace(30, plan.market.price_cap, 500), plan.price)[:, None]
    profits = (prices - 30) * (base - 0.5005 * prices) + (prices * chance - 30).clip(0) * shock
    assert profits.sum(axis=1).max() == pytest.approx(plan.profit, rel=1e-12)


@pytest.mark.parametrize("option", ["model", "method", "modeller"])
def test_an_unknown_option_lists_the_choices(option, on_jump):
    with pytest.raises(InputError, match=f"unknown {option} 'best'.*Choose from"):
        substock.price(on_jump, **{option: "best"})


def test_a_path_is_not_a_market():
    with pytest.raises(InputError, match="read_market"):
        substock.price("market.toml")
