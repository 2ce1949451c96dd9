"""The check outside the solver can fail."""

from dataclasses import replace

import numpy as np
import pytest

import substock
from formulations.mdp.events import NONE
from formulations.mdp.truncation import Decisions
from heuristics.policy_iteration.budget import Budget
from linear_programs import solvers
from linear_programs.columns import Columns
from scripts import check_programs
from substock.solving import certificate
from substock.solving.exact import Problem, best_policy
from tests.plants import hard_plant, light, pair


@pytest.fixture(params=["objective", "duals"])
def _wrong_highs(request, monkeypatch):
    right = solvers.solve_with_highs

    def wrong(*arguments):
        answer = right(*arguments)
        if request.param == "duals":
            return replace(answer, bias=-answer.bias)
        return replace(answer, objective=answer.objective * (1 - 5e-5))

    monkeypatch.setattr(solvers, "solve_with_highs", wrong)


@pytest.mark.usefixtures("_wrong_highs")
def test_a_wrong_optimum_is_an_error_for_the_method_lp():
    with pytest.raises(substock.SolverError, match="fails its check"):
        substock.solve(light(), method="lp")


@pytest.mark.usefixtures("_wrong_highs")
def test_a_wrong_optimum_is_set_aside_and_reported_for_auto():
    solution = substock.solve(light())
    assert solution.method == "iteration"
    assert "fails its check" in solution.notes[0]


def test_a_right_answer_at_a_very_high_load_passes_the_check():
    products = [substock.Product("A", 0.3, 1, 1, 12), substock.Product("B", 0.68, 1, 0.6, 6)]
    solution = substock.solve(substock.Plant(products, substock.Substitution(5, 4)), method="lp")
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert solution.average_cost == pytest.approx(72.0909197, rel=1e-6)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize(("number", "cost"), [(62, 0.398055272), (384, 6.09551058)])
def test_the_program_is_built_around_a_likely_state(number, cost, tolerance):
    """Conversions into a backlog made a very deep state look like the likeliest."""
    solution = substock.solve(hard_plant(number), method="lp", tolerance=tolerance)
    assert solution.average_cost == pytest.approx(cost, rel=tolerance)


def test_the_primal_simplex_takes_over_where_the_dual_breaks_down():
    assert substock.solve(hard_plant(165), method="lp").average_cost == pytest.approx(
        2.76819085, rel=1e-6
    )


@pytest.mark.parametrize(
    ("number", "cost"), [(533, 0.38472433), (736, 10.630513), (2067, 20.825027), (2318, 4.7106106)]
)
def test_a_long_drift_in_one_direction_costs_highs_no_precision(number, cost):
    solution = substock.solve(hard_plant(number), method="lp")
    assert solution.solver.lp_objective == pytest.approx(cost, rel=1e-6)


def test_the_program_moves_to_where_the_last_time_shares_are():
    solution = substock.solve(hard_plant(480), method="lp", tolerance=1e-3)
    assert solution.solver.lp_rows > 10
    assert solution.solver.lp_objective == pytest.approx(2.4256816, rel=1e-4)


@pytest.mark.parametrize(
    ("number", "tolerance", "cost"), [(189, 1e-4, 4.498346e-4), (471, 1e-6, 0.95579931)]
)
def test_large_orders_out_of_the_programs_states_are_no_mismatch(number, tolerance, cost):
    solution = substock.solve(hard_plant(number), method="lp", tolerance=tolerance)
    assert solution.solver.lp_objective == pytest.approx(cost, rel=tolerance)


def test_if_the_programs_policy_misses_a_limit_its_optimum_confirms_the_mix(monkeypatch):
    plant = light(min_fill_rate=0.99)
    right = substock.solve(plant, method="lp")
    monkeypatch.setattr(Columns, "decisions", lambda columns, *_: Decisions(columns.choices))
    solution = substock.solve(plant, method="lp")
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert solution.average_cost == pytest.approx(right.average_cost, rel=1e-6)
    assert solution.products[0].fill_rate == pytest.approx(0.99, abs=1e-7)


def test_the_free_duals_of_rare_states_do_not_fail_a_policy_with_splits():
    _, plant, tolerance = check_programs.case(5999)
    solution = substock.solve(plant, method="lp", tolerance=tolerance)
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert solution.average_cost == pytest.approx(0.30635447, rel=tolerance)


@pytest.mark.parametrize("seed", [519, 7839])
def test_prices_that_are_too_rough_for_the_check_are_refined(seed):
    _, plant, tolerance = check_programs.case(seed)
    solution = substock.solve(plant, method="lp", tolerance=tolerance)
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert solution.solver.bellman_residual < tolerance * solution.average_cost


def test_a_few_states_have_the_optimum_of_all(monkeypatch):
    monkeypatch.setattr(certificate, "_SLIGHT_WORK", 0)
    monkeypatch.setattr(certificate, "_AFFORDABLE_WORK", 3e6)
    solution = substock.solve(pair(), method="lp")
    assert solution.solver.lp_time_share < 0.8
    assert solution.solver.lp_objective == pytest.approx(1.3785573, rel=1e-6)
    assert "Reduced costs prove the rest" in solution.notes[0]
    assert substock.solve(pair()).method == "iteration"


def test_a_poor_choice_beyond_the_programs_states_fails_the_check():
    problem = Problem.of(pair())
    budget = Budget.of(problem.model)
    exact = best_policy(problem, 1e-6, budget)
    space, likeliest = exact.space, np.argsort(-exact.space.stationary)
    choices = space.decisions.choices.copy()
    choices[likeliest[30]] = NONE
    poor = exact.under(*space.with_decisions(Decisions(choices), 1e-8, exact.scale), exact.prices)
    few = np.union1d(likeliest[:5], [exact.chain.reference, poor.chain.reference])
    certificate.confirm(exact, few, "highs", 1e-6, budget)
    with pytest.raises(substock.SolverError, match="fails its check"):
        certificate.confirm(poor, few, "highs", 1e-6, budget)
