"""The check outside the solver can fail."""

from dataclasses import replace

import pytest

import substock
from linear_programs import solvers
from tests.plants import hard_plant, light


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
def test_the_surcharge_on_large_orders_from_likely_states_is_no_mismatch(number, tolerance, cost):
    solution = substock.solve(hard_plant(number), method="lp", tolerance=tolerance)
    assert solution.solver.lp_objective == pytest.approx(cost, rel=tolerance)
