"""The Pyomo model in users' hands, and the files made from it."""

import re
import threading
from dataclasses import replace
from pathlib import Path

import highspy
import pyomo.environ as pyomo
import pytest

import substock
from linear_programs import program
from tests.plants import light, pair


def test_the_model_solves_to_the_optimum_from_its_basis():
    solution = substock.formulate(pair()).solve()
    assert solution.status == "optimal"
    assert solution.solver.lp_objective == pytest.approx(1.3785573, rel=1e-6)


def test_a_users_row_gives_what_the_built_in_limit_gives():
    formulation = substock.formulate(pair(), extra_stock=4)
    model = formulation.model
    model.service = pyomo.Constraint(expr=model.fill_rate["A"] >= 0.97)
    solution = formulation.solve()
    assert solution.average_cost == pytest.approx(
        substock.solve(pair(min_fill_rate=0.97)).average_cost, rel=1e-5
    )
    assert pyomo.value(model.on_hand["A"]) == pytest.approx(solution.products[0].on_hand, rel=1e-5)
    assert pyomo.value(model.converted) == pytest.approx(
        sum(p.converted_in for p in solution.products), rel=1e-4
    )


def test_a_row_that_presses_on_the_edge_is_not_called_optimal():
    formulation = substock.formulate(light())
    model, top = formulation.model, formulation.states[:, 1].max()
    model.stocked = pyomo.Constraint(expr=model.on_hand["B"] >= top - 0.2)
    solution = formulation.solve()
    assert solution.products[1].on_hand == pytest.approx(top - 0.2)
    assert solution.status == "heuristic"
    assert "extra_stock" in solution.notes[0]


@pytest.mark.parametrize(("solver", "plant"), [("highs", pair()), ("appsi_highs", light())])
def test_an_infeasible_row_is_found_without_pivoting_for_minutes(solver, plant):
    formulation = substock.formulate(plant)
    formulation.model.never = pyomo.Constraint(expr=formulation.model.on_hand["A"] <= -1)
    with pytest.raises(substock.InfeasibleLimitsError, match="every row"):
        formulation.solve(solver, time_limit=120)


def test_a_model_whose_basis_no_longer_fits_is_still_solved():
    formulation = substock.formulate(light())
    cost = formulation.solve().average_cost
    formulation.model.time_share[len(formulation.states) - 1].fix(0)
    assert formulation.solve().average_cost == pytest.approx(cost, rel=1e-5)


def test_the_time_limit_reaches_highs(monkeypatch):
    formulation, ended = substock.formulate(light()), threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda _: ended.wait(60))
    with pytest.raises(substock.OutOfReachError, match="time ran out"):
        formulation.solve(time_limit=0.01)
    ended.set()


def test_the_time_limit_reaches_a_named_solver(monkeypatch):
    kind, limits = type(pyomo.SolverFactory("appsi_highs")), []
    solve = kind.solve

    def spy(solver, model, **options):
        limits.append(options["timelimit"])
        return solve(solver, model, **options)

    monkeypatch.setattr(kind, "solve", spy)
    assert substock.solve(light(), solver="appsi_highs", time_limit=500).status == "optimal"
    substock.formulate(light()).solve("appsi_highs", time_limit=70)
    assert 0 < limits[0] <= 500
    assert limits[1] == 70


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_a_second_objective_is_refused_until_the_first_is_deactivated(solver):
    formulation = substock.formulate(light())
    model, cost = formulation.model, formulation.solve().average_cost
    model.own = pyomo.Objective(expr=-2 * model.average_cost.expr, sense=pyomo.maximize)
    with pytest.raises(substock.InputError, match="2 active objectives"):
        formulation.solve(solver)
    model.average_cost.deactivate()
    assert formulation.solve(solver).solver.lp_objective == pytest.approx(-2 * cost, rel=1e-4)


def test_a_nonlinear_row_is_named():
    formulation = substock.formulate(light())
    formulation.model.curved = pyomo.Constraint(expr=formulation.model.time_share[0] ** 2 <= 1)
    with pytest.raises(substock.InputError, match=r"not a linear program.*curved"):
        formulation.solve()


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_an_added_row_has_the_dual_of_the_built_in_limit(solver):
    (limit,) = substock.solve(light(min_fill_rate=0.99)).limits
    formulation = substock.formulate(light(), extra_stock=3)
    model = formulation.model
    model.service = pyomo.Constraint(expr=model.fill_rate["A"] >= 0.99)
    formulation.solve(solver)
    assert limit.shadow_price > 1
    assert model.dual[model.service] == pytest.approx(limit.shadow_price, rel=1e-3)


def test_pyomos_private_rows_are_not_needed(monkeypatch):
    cost = substock.solve(light(), method="lp").solver.lp_objective
    monkeypatch.setattr(program, "MatrixRows", None)
    monkeypatch.setattr(program, "has_matrix_rows", program.has_matrix_rows.__wrapped__)
    assert substock.solve(light(), method="lp").solver.lp_objective == pytest.approx(cost)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_tiny_rates_read_back_with_the_stated_factor(suffix, tmp_path):
    plant = substock.read_plant(Path(__file__).with_name("per_second.toml"))
    (path,) = substock.export(plant, tmp_path / f"plant{suffix}")
    factor = float(re.search(r"Multiply the objective by (\S+)", path.read_text())[1])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert factor * highs.getInfo().objective_function_value == pytest.approx(1.59555e-5, rel=1e-5)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_names_show_state_and_action_and_users_text_stays_a_comment(suffix, tmp_path):
    names = ["Größe\nend\r\n\\* *\\" + "x" * 400, "Grüße <= 1"]
    plant = light()
    plant = replace(
        plant, products=[replace(p, name=n) for p, n in zip(plant.products, names, strict=True)]
    )
    (path,) = substock.export(plant, tmp_path / f"plant{suffix}")
    text = path.read_text(encoding="ascii")
    assert re.search(r"Product 2: \"Gr\\u00fc\\u00dfe <= 1\"", text)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    columns = highs.getLp().col_names_
    assert {"t_p0_m1", "y_m1_p1_convert2to1", "y_p0_m1_make2"} <= set(columns)
    assert len(set(columns)) == substock.formulate(plant).model.nvariables()
    assert [entry.name for entry in tmp_path.iterdir()] == [path.name]


def test_an_unknown_format_is_refused_before_any_work(tmp_path):
    with pytest.raises(substock.InputError, match=r"\.lp or \.mps"):
        substock.export(light(), tmp_path / "plant.txt")
