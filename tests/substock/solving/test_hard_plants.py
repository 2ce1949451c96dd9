"""Random plants on which the growth or the stated error is easily misled."""

import pytest

import substock
from benchmarks.errors import random_plant


def test_the_long_backlog_of_a_product_that_can_wait_takes_few_rounds():
    solution = substock.solve(random_plant(2115), method="iteration", tolerance=1e-5)
    assert solution.average_cost == pytest.approx(89.3973227, abs=solution.error)
    assert solution.solver.rounds <= 12


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_the_error_covers_borrowing_from_a_product_with_hardly_any_demand(tolerance):
    solution = substock.solve(random_plant(1042, larger=True), tolerance=tolerance)
    assert solution.average_cost == pytest.approx(4.08093537, abs=solution.error)


def test_a_slow_stock_that_feeds_a_very_fast_conversion_is_solved():
    solution = substock.solve(random_plant(4208), method="iteration", tolerance=1e-5)
    assert solution.status == "optimal"
    assert solution.average_cost == pytest.approx(3.9130666, abs=solution.error)


@pytest.mark.parametrize(
    ("seed", "tolerance", "cost"),
    [(286, 1e-3, 0.3195266), (297, 1e-6, 3.972586), (498, 1e-4, 0.04795436)],
)
def test_a_policy_that_all_but_never_returns_to_the_anchor_is_evaluated(seed, tolerance, cost):
    solution = substock.solve(random_plant(seed), tolerance=tolerance)
    assert solution.average_cost == pytest.approx(cost, rel=tolerance)
