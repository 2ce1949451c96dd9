"""The heuristic, the bounds and the learning of popularity."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from formulations.season import Season, SeasonProduct
from formulations.season.demand import demand_of
from pricing_qp.season import solving
from pricing_qp.season.bound import bound_at, upper_bound
from pricing_qp.season.exact import Induction
from pricing_qp.season.learning import learned_popularity
from pricing_qp.season.relaxation import plan_for_mean_demand
from pricing_qp.season.shelf_bound import Guess, shelf_bound
from tests.seasons import reference_seasons, seeded_season, simulate_less


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    simulate_less(monkeypatch)


def solved(season):
    demand = demand_of(season)
    return solving.solve_heuristically(demand, demand.floor, 0)


def test_the_heuristic_is_near_the_references_and_under_its_bound():
    losses = []
    for season, optimum, fixed in reference_seasons():
        answer = solved(season)
        losses.append(1 - answer.revenue.value / optimum)
        assert answer.revenue.value + answer.revenue.error >= fixed
        assert optimum <= answer.upper_bound < 1.08 * optimum
    assert abs(np.mean(losses)) < 0.005


def test_the_convex_program_clears_the_stock_at_gallego_and_van_ryzins_price():
    """10 × 2 e^(4 × 0.25) pieces sell at 25% off, where one more is worth p − p⁰ / e."""
    product = SeasonProduct("A", 54, 100, 54 / 10 / np.e, 4)
    plan = plan_for_mean_demand(demand_of(Season([product], periods=10)))
    assert [*plan.prices, *plan.piece_values] == pytest.approx([75, 50], rel=1e-3)


def test_both_bounds_hold_whatever_their_multipliers():
    random = np.random.default_rng(0)
    for seed in range(40):
        periods = random.choice([1, 2, 5, 15])
        switching, sales_cv = random.choice([0, 0.6, 0.95]), random.choice([0, 0.5, 2])
        usual = (0.5 / periods, 4 / periods)
        season = seeded_season(seed, 2, periods, usual, switching=switching, sales_cv=sales_cv)
        demand = demand_of(season)
        optimum = Induction(demand).optimise()[0]
        values = demand.salvage + random.random((50, 2)) ** 2 * demand.prices[:, 0]
        assert bound_at(demand, np.ones((50, 2)), values).min() >= optimum
        rate = optimum / demand.traffic.sum()
        guess = Guess(*np.exp(random.normal(0, 0.5, 3)) * [rate, 1, 1])
        assert shelf_bound(demand, demand.popularity, guess) >= optimum


def test_the_bound_does_not_take_a_cheap_product_off_the_shelf():
    products = [SeasonProduct("cheap", 90, 5, 3, 1), SeasonProduct("dear", 90, 100, 3, 1)]
    demand = demand_of(Season(products, periods=6, discounts=[0, 0.3], switching=0.8))
    optimum, dear_alone = Induction(demand).optimise()[0], 6 * 100 * 3 / (0.2 + 0.8 / 2)
    assert dear_alone > 1.5 * optimum
    assert optimum <= upper_bound(demand) < 1.1 * optimum


def test_the_bound_holds_for_a_shop_that_knows_each_popularity():
    season = seeded_season(2, 1, 5, popularity_cv=0.6, switching=0)
    (product,) = season.products
    popularities = stats.gamma.ppf((np.arange(200) + 0.5) / 200, 0.6**-2, scale=0.6**2)
    known = [
        replace(season, products=[replace(product, sales=product.sales * g)]) for g in popularities
    ]
    informed = np.mean([Induction(demand_of(each)).optimise()[0] for each in known])
    answer = solved(season)
    assert answer.revenue.value < informed < answer.upper_bound < 1.1 * informed


def test_learning_beats_every_calendar():
    answer = solved(seeded_season(1, 6, 8, (3, 30), popularity_cv=0.6, switching=0.3))
    for alternative in answer.alternatives.values():
        assert alternative.gain.value > max(3 * alternative.gain.error, 0.01 * answer.revenue.value)


@pytest.mark.parametrize(("sold", "variance"), [([9, 14], 0.25), ([0, 0], 4), ([9e5, 8e5], 0.01)])
def test_poisson_sales_give_the_gamma_posterior(sold, variance):
    sold, usual = np.array(sold), np.array([0.5, 0.7]) * max(sum(sold), 5)
    rate = 1 / variance + usual.sum()
    learned = learned_popularity(sold, usual, np.zeros(2, bool), variance, 0)
    assert learned == pytest.approx(((1 / variance + sold.sum()) / rate, 1 / rate), rel=1e-4)


def test_noisy_sales_teach_less_and_selling_out_is_no_flop():
    sold, usual, no, yes = np.array([2.0]), np.array([20.0]), np.array([False]), np.array([True])
    poisson, noisy = (learned_popularity(sold, usual, no, 0.25, d)[0] for d in (0, 0.5))
    assert poisson < noisy < 1 < learned_popularity(sold, usual, yes, 0.25, 0.5)[0] < 1.05
