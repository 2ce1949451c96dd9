"""The heuristic's plans can be carried out, repeat, and cost little."""

import numpy as np
import pytest

from formulations.schedule.checking import violations
from formulations.schedule.outlook import outlook
from formulations.schedule.schedule import Schedule
from heuristics.scheduling.planner import Planner
from substock.planning.books import Books
from tests.shops import enumerated_optimum, problem, random_problem, shop, tiny_problem


def test_plans_for_random_plants_can_be_carried_out():
    converting = spanning = 0
    for seed in range(80):
        case = random_problem(seed)
        plan = Planner(case).plan()
        assert not violations(case, plan), seed
        if case.is_known:
            assert outlook(case, plan).cost <= outlook(case, Schedule()).cost * (1 + 1e-9), seed
        converting += bool(plan.conversions)
        spanning += any(0 < r.quantity < case.shop.min_batches[r.product] for r in plan.runs)
    assert converting >= 5
    assert spanning >= 3


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_repeats_and_starts_as_its_first_period_alone_does(seed):
    case = random_problem(seed, known=False)
    plan, first = Planner(case).plan(), Planner(case).first_period()
    assert plan == Planner(random_problem(seed, known=False)).plan()
    assert first.runs == tuple(run for run in plan.runs if run.period == 0)


def test_a_running_batch_is_finished_even_above_the_maximum_stock():
    for sd in (None, 1.0):
        line = shop(2, min_batches=8, max_stocks=9)
        case = problem(line, [[1, 3]] * 3, sd, stock=[8, 0], batch_made=2)
        plan = Planner(case).plan()
        assert plan.runs[0] == pytest.approx((0, 0, 6))
        assert not violations(case, plan)


def test_a_plan_made_after_its_deadline_can_still_be_carried_out():
    for seed in range(20):
        case = random_problem(seed)
        assert not violations(case, Planner(case, deadline=0).plan()), seed


@pytest.mark.parametrize("seed", range(0, 16, 4))
def test_tiny_plans_for_known_demand_are_optimal(seed):
    case = tiny_problem(seed)
    assert outlook(case, Planner(case).plan()).cost == pytest.approx(enumerated_optimum(case))


def test_without_changeovers_each_stock_is_made_up_to_the_newsvendors_level():
    case = problem(shop(2, rates=5000, changeover_costs=0), [[1000, 400]] * 4, [[50, 20]] * 4)
    made = Planner(case).first_period().supply(case)[0]
    assert made == pytest.approx([1000 + 1.28 * 50, 400 + 1.28 * 20], rel=0.01)


def test_products_that_cannot_be_stocked_are_made_in_every_period():
    case = problem(shop(2, max_stocks=0), [[2, 3]] * 8)
    assert outlook(case, Planner(case).plan()).cost <= 8 * 20


def test_a_glut_needs_no_changeover():
    assert not Planner(problem(shop(2), [[2, 3]] * 8, 1.0, stock=1e6)).plan().runs


def test_a_far_faster_line_makes_no_larger_batches():
    cases = (problem(shop(2, rates=rate), [[20, 30]] * 8, 8.0) for rate in (500, 1e9))
    usual, fast = (Planner(case).first_period().supply(case)[0] for case in cases)
    assert fast == pytest.approx(usual, rel=0.25)


def test_stock_is_built_before_the_line_closes():
    case = problem(shop(1, rates=100), [[20]] * 6, [[2]] * 6, time=[1, 1, 0, 0, 0, 1])
    assert outlook(case, Planner(case).plan()).expected[:5].min() >= 0


def test_long_runs_on_a_full_line_beat_the_published_base_stock_heuristic():
    """It costs 36.63 (van Hezewijk and others, 2025). A product once kept the line for itself."""
    line, rng = shop(5, rates=22, changeover_costs=200), np.random.default_rng(0)
    books = Books(line)
    books.stock = np.array([2.0, 10, 18, 26, 34])
    for _ in range(60):
        state = {"stock": books.stock, "set_up": books.set_up}
        case = problem(line, np.full((8, 5), 4), np.sqrt(2 / 3), **state)
        books.carry_out(Planner(case).first_period(), rng.integers(3, 6, 5).astype(float), 1.0)
    assert np.mean([sum(costs.values()) for costs in books.costs]) / 5 < 0.96 * 36.63
