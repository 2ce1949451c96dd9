"""Random plants on which the growth or the stated error is easily misled.

Their costs come from this solver at tighter tolerances.
"""

from dataclasses import replace

import pytest

import substock
from substock import Limits, Plant, Product, Substitution, Wip
from tests.plants import hard_plant


def test_the_long_backlog_of_a_product_that_can_wait_takes_few_rounds():
    solution = substock.solve(hard_plant(2115), method="iteration", tolerance=1e-5)
    assert solution.average_cost == pytest.approx(89.3973227, abs=solution.error)
    assert solution.solver.rounds <= 12


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_the_error_covers_borrowing_from_a_product_with_hardly_any_demand(tolerance):
    solution = substock.solve(hard_plant(1042), tolerance=tolerance)
    assert solution.average_cost == pytest.approx(4.08093537, abs=solution.error)


def test_a_slow_stock_that_feeds_a_very_fast_conversion_is_solved():
    solution = substock.solve(hard_plant(4208), method="iteration", tolerance=1e-5)
    assert solution.status == "optimal"
    assert solution.average_cost == pytest.approx(3.9130666, abs=solution.error)


@pytest.mark.parametrize(
    ("number", "tolerance", "cost"),
    [(286, 1e-3, 0.3195266), (297, 1e-6, 3.972586), (498, 1e-4, 0.04795436)],
)
def test_a_policy_that_all_but_never_returns_to_the_reference_is_evaluated(number, tolerance, cost):
    solution = substock.solve(hard_plant(number), tolerance=tolerance)
    assert solution.average_cost == pytest.approx(cost, rel=tolerance)


@pytest.mark.parametrize(
    ("number", "limits", "tolerance", "cost"),
    [
        pytest.param(1045, (None, 0.0010415678), 1e-6, 2.9155277, id="a stale bias hides a policy"),
        pytest.param(667, (None, 0.002070528161206385), 1e-4, 1.18118, id="a fading reference"),
        pytest.param(
            2941, (0.99926138, None), 1e-4, 2.338923, id="a rough bias error stays in doubt"
        ),
        pytest.param(3949, (1.91989134, None), 1e-3, 7.3719, id="the price dwarfs the cost"),
    ],
)
def test_a_cap_is_met_at_its_optimum(number, limits, tolerance, cost):
    plant = replace(hard_plant(number), limits=Limits(*limits))
    solution = substock.solve(plant, tolerance=tolerance)
    assert solution.status == "optimal"
    assert solution.error <= tolerance * cost
    assert solution.average_cost == pytest.approx(cost, rel=tolerance)


def test_a_finisher_that_shuns_the_boundary_is_shown_what_lies_beyond():
    fields = ("demand_rate", "holding_cost", "backorder_cost", "finishing_rate", "revenue")
    rows = {
        "A": (0.40693, 0.257885, 3.76088, 0.784147, 9.649968),
        "B": (0.437239, 1.384737, 7.19902, 0.746114, 10.271752),
    }
    products = [Product(name, **dict(zip(fields, row, strict=True))) for name, row in rows.items()]
    plant = Plant(products, Substitution(9.8166, 1.86296), wip=Wip(2.15833, 0.0785888))
    assert substock.solve(plant, tolerance=1e-4).average_cost == pytest.approx(-5.14867, rel=1e-5)


def test_the_distribution_recovers_from_a_guess_that_is_all_in_the_deep_backlog():
    plant = hard_plant(30802)
    solution = substock.solve(plant, tolerance=1e-4)
    assert solution.average_cost == pytest.approx(4.6797684, abs=solution.error)
    pairs = zip(plant.products, solution.products, strict=True)
    owed = sum(product.backorder_cost * figures.backorders for product, figures in pairs)
    assert owed == pytest.approx(solution.costs["backorder"], rel=1e-2)


def test_small_savings_in_very_dear_states_do_not_end_a_loose_solve():
    solution = substock.solve(hard_plant(60913), tolerance=1e-2)
    assert solution.status == "optimal"
    assert solution.average_cost == pytest.approx(1.127644, abs=solution.error)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize(
    ("number", "optimum"),
    [(60305, 93.5670272951), (11703, 0.47243753736), (90024, 0.100728256252)],
)
def test_a_small_set_does_not_hide_another_way_to_run_the_plant(number, optimum, tolerance):
    solution = substock.solve(hard_plant(number), method="iteration", tolerance=tolerance)
    assert solution.error <= tolerance * optimum
    assert solution.average_cost == pytest.approx(optimum, abs=solution.error)


def test_an_event_may_have_more_options_than_a_word_has_bits():
    live = [Product("A", 0.4, 1, 0.2, 2), Product("B", 0.4, 1, 0.2, 0.5)]
    dead = [Product(f"P{i}", 0, 1, 1, 1) for i in range(38)]
    solution = substock.solve(Plant([*dead, *live]), method="iteration", tolerance=1e-4)
    assert solution.status == "optimal"
    alone = substock.solve(Plant(live), method="iteration", tolerance=1e-4)
    assert solution.average_cost == pytest.approx(alone.average_cost, rel=2e-4)


def test_the_error_covers_a_long_chain_of_borrowing():
    solution = substock.solve(hard_plant(70088), method="iteration", tolerance=1e-4)
    assert solution.average_cost == pytest.approx(7.687167, abs=solution.error)
    assert solution.solver.rounds <= 12
