"""Backward induction against references, enumeration and a closed form."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy import stats

from formulations.season import Season, SeasonProduct
from formulations.season.demand import demand_of
from pricing_qp.season import calendars
from pricing_qp.season.exact import Induction
from pricing_qp.season.simulation import Simulator, estimate
from tests.seasons import reference_seasons, seeded_season


@pytest.mark.parametrize(("season", "optimum", "fixed"), reference_seasons())
def test_the_references_are_met(season, optimum, fixed):
    demand = demand_of(season)
    induction = Induction(demand)
    levels = calendars.best_fixed(demand, induction.revenue, demand.floor, 10**6)
    assert induction.optimise()[0] == pytest.approx(optimum, abs=1e-6)
    assert induction.revenue(calendars.held(demand, levels)) == pytest.approx(fixed, abs=1e-6)


def enumerated(season):
    """The best revenue, from every choice of discounts and every outcome of every period."""
    products, size = season.products, season.sales_cv**-2

    @functools.cache
    def chance(pieces, stock, mean):
        demand = (size, size / (size + mean))
        return (
            stats.nbinom.sf(stock - 1, *demand)
            if pieces == stock
            else stats.nbinom.pmf(pieces, *demand)
        )

    def worth(t, stocks, discounts):
        rows = list(zip(products, stocks, discounts, strict=True))
        appeal = [p.sales * math.exp(p.elasticity * off) * (x > 0) for p, x, off in rows]
        crowding = 1 + season.switching * (sum(appeal) / sum(p.sales for p in products) - 1)
        total = 0
        for sold in itertools.product(*(range(x + 1) for x in stocks)):
            means = (season.traffic[t] * a / crowding for a in appeal)
            revenue = sum(
                q * p.price * (1 - off) for q, (p, _, off) in zip(sold, rows, strict=True)
            )
            later = best(t + 1, tuple(np.subtract(stocks, sold)), discounts)
            total += math.prod(map(chance, sold, stocks, means)) * (revenue + later)
        return total

    @functools.cache
    def best(t, stocks, in_force):
        if t == len(season.traffic):
            return sum(x * p.salvage_value for p, x in zip(products, stocks, strict=True))
        choices = [
            [d for d in season.discounts if d >= at or not season.markdown_only] for at in in_force
        ]
        return max(worth(t, stocks, discounts) for discounts in itertools.product(*choices))

    return best(0, tuple(p.stock for p in products), tuple(p.discount or 0 for p in products))


@pytest.mark.parametrize("markdown_only", [True, False])
def test_enumeration_of_a_tiny_season_agrees(markdown_only):
    products = [SeasonProduct("A", 3, 10, 0.4, 4, 1), SeasonProduct("B", 2, 25, 0.8, 2, -2, 0.3)]
    season = Season(
        products,
        traffic=[1, 2, 0.5],
        discounts=[0, 0.3, 0.6],
        markdown_only=markdown_only,
        switching=0.5,
        sales_cv=0.5,
    )
    assert Induction(demand_of(season)).optimise()[0] == pytest.approx(
        enumerated(season), rel=1e-10
    )


def test_finer_grids_approach_gallego_and_van_ryzins_closed_form():
    """Demand 10 e^(1 − p) over the season and five pieces give log Σ_{k ≤ 5} 10^k / k!."""
    closed_form = math.log(sum(10**k / math.factorial(k) for k in range(6)))

    def shortfall(periods, prices):
        product = SeasonProduct("A", 5, 4, 10 * math.exp(1 - 4) / periods, 4)
        discounts = np.linspace(0, 0.75, prices)
        season = Season([product], periods=periods, discounts=discounts, markdown_only=False)
        return closed_form - Induction(demand_of(season)).optimise()[0]

    assert 0 < shortfall(400, 61) < 0.003 < shortfall(100, 21) < 0.015 < shortfall(10, 7)


def test_the_simulator_finds_the_optimal_policys_revenue():
    demand = demand_of(reference_seasons()[7][0])
    optimum, policy = Induction(demand).optimise()
    runs = Simulator(demand, 20_000, 0).play(policy)
    for revenues in (runs.revenue, runs.steadied):
        mean, error = estimate(revenues)
        assert abs(mean - optimum) <= 1.5 * error < 0.01 * optimum


@pytest.mark.parametrize("markdown_only", [True, False])
def test_the_search_for_one_discount_for_all_finds_the_best_calendar(markdown_only):
    season = seeded_season(5, 2, 4, markdown_only=markdown_only, discounts=[0, 0.2, 0.4, 0.6])
    demand = demand_of(season)
    value = Induction(demand).revenue
    searched, best = (calendars.best_shared(demand, value, None, most) for most in (0, 10**6))
    assert best.any()
    assert searched.tolist() == best.tolist()
