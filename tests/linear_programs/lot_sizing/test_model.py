"""The MILP against enumeration, the checker and the costs of its own plans."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

from formulations.schedule.checking import violations
from formulations.schedule.outlook import outlook
from linear_programs.lot_sizing.model import build
from linear_programs.lot_sizing.schedules import schedule_of
from linear_programs.lot_sizing.solving import relaxation_bound, solve
from tests.shops import enumerated_optimum, problem, random_problem, shop, tiny_problem


def solved(case):
    model = build(case)
    outcome = solve(model, good_start=True)
    plan = schedule_of(model, case)
    assert not violations(case, plan)
    return plan, outcome


@pytest.mark.parametrize("seed", range(24))
def test_tiny_cases_agree_with_enumeration(seed):
    case = tiny_problem(seed)
    (plan, outcome), least = solved(case), enumerated_optimum(case)
    assert outlook(case, plan).cost == pytest.approx(least, abs=1e-5)
    assert outcome.bound == pytest.approx(least, rel=2e-4, abs=1e-5)
    assert relaxation_bound(build(case), 60) <= least + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_plans_for_random_plants_can_be_carried_out_at_the_models_cost(seed):
    case = random_problem(seed, known=seed % 2 == 0, most_products=3, most_periods=4)
    plan, outcome = solved(case)
    if case.is_known:
        assert outlook(case, plan).cost == pytest.approx(outcome.cost, rel=1e-5, abs=1e-6)


def test_a_running_batch_is_finished_before_the_line_changes_over():
    case = problem(shop(2, min_batches=6), [[0, 6]], batch_made=2)
    assert solved(case)[0].runs == ((0, 0, 4), (0, 1, 6))
    assert solved(replace(case, batch_made=0))[0].runs == ((0, 1, 6),)


def test_the_line_may_pass_through_its_first_product_again():
    costs = [[0, 1, 1], [1, 0, 50], [1, 50, 0]]
    plan, outcome = solved(problem(shop(3, changeover_costs=costs), [[0, 4, 4]]))
    assert outcome.cost == pytest.approx(3)
    assert plan.runs[1] == (0, 0, 0)


def test_random_demand_gets_the_newsvendors_safety_stock():
    plan, _ = solved(problem(shop(1, rates=5000), [[1000]], [[50]]))
    assert plan.runs[0].quantity == pytest.approx(1000 + 1.28 * 50, abs=12)


def test_counted_work_stops_the_search_at_the_same_place():
    case = problem(shop(4), np.random.default_rng(0).uniform(0, 4, (6, 4)))
    first, second = (solve(build(case), good_start=True, work=3_000) for _ in range(2))
    assert first == second
    assert first.cost is None or first.bound < 0.999 * first.cost


def test_the_relaxation_runs_after_other_code_has_used_highs_on_more_threads():
    def after_another_solve():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 3)
        other.minimize(other.addVariable())
        return relaxation_bound(build(tiny_problem(0)), 60)

    with ThreadPoolExecutor(1) as fresh:
        bound = fresh.submit(after_another_solve).result()
    assert bound is not None
    assert bound <= enumerated_optimum(tiny_problem(0)) + 1e-6
