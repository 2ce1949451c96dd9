"""Lines with changeovers through the linear program, its limits and its files."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyomo
import pyscipopt
import pytest

import substock
from formulations.plant import Line
from tests.lines import LINE_ROWS, line_of

PRODUCTS = [substock.Product("A", 0.06, 1, 1, 20), substock.Product("B", 0.08, 1.5, 0.5, 9)]
LINE = substock.Plant(PRODUCTS, substock.Substitution(2, 9), line=Line(0.5, 0.5))
LIMITED = {
    "floor": replace(LINE, products=[replace(PRODUCTS[0], min_fill_rate=0.95), PRODUCTS[1]]),
    "stock": replace(LINE, limits=substock.Limits(max_average_stock=0.5)),
    "conversions": replace(LINE, limits=substock.Limits(max_conversion_rate=0.0005)),
}


def scip_optimum(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return scip.getObjVal()


@pytest.mark.parametrize("row", LINE_ROWS, ids=lambda row: row["optimal_cost"])
def test_highs_meets_the_reference_from_the_policys_basis(row):
    solution = substock.solve(line_of(row), method="lp")
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert solution.solver.lp_objective == pytest.approx(float(row["optimal_cost"]), abs=4e-6)
    assert solution.solver.lp_pivots <= 20
    assert solution.solver.lp_time_share > 0.95


@pytest.mark.parametrize(
    ("plant", "suffix"),
    [(LINE, ".lp"), (LIMITED["floor"], ".mps"), (line_of(LINE_ROWS[0]), ".mps")],
)
def test_exported_lines_read_back_in_a_second_solver(plant, suffix, tmp_path):
    (path,) = substock.export(plant, tmp_path / f"line{suffix}")
    assert scip_optimum(path) == pytest.approx(substock.solve(plant).average_cost, rel=4e-6)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    names = set(highs.getLp().col_names_)
    stock = "m1_p0" if len(plant.products) == 2 else "m1"
    assert {f"t_{stock}_lot1phase1", f"y_{stock}_free1_start_lot1phase1"} <= names
    assert len(names) == substock.formulate(plant).model.nvariables()


@pytest.mark.parametrize("name", LIMITED)
def test_a_limit_on_a_line_costs_the_same_by_every_route(name):
    """Without a basis, HiGHS shares nothing with the column generation but the states."""
    plant = LIMITED[name]
    warm, mix = (substock.solve(plant, method=method) for method in ("lp", "iteration"))
    cold = substock.formulate(plant).solve("appsi_highs")
    assert (warm.status, warm.method, mix.status) == ("optimal", "lp", "optimal")
    assert len(warm.policy.table.mixed) <= 1
    assert warm.limits[0].shadow_price > 0
    for solution in (warm, mix):
        assert solution.average_cost == pytest.approx(cold.solver.lp_objective, rel=1e-5)
        assert solution.limits[0].value == pytest.approx(solution.limits[0].limit, rel=1e-5)


def test_a_user_can_cap_the_changeovers_and_read_the_price():
    formulation = substock.formulate(LINE, extra_stock=3)
    model, free = formulation.model, formulation.solve()
    assert free.solver.lp_pivots <= 20
    assert free.line.changeovers > 0.01
    assert pyomo.value(model.changeovers) == pytest.approx(free.line.changeovers, rel=1e-6)
    model.most = pyomo.Param(initialize=0.8 * free.line.changeovers, mutable=True)
    model.cap = pyomo.Constraint(expr=model.changeovers <= model.most)
    capped = formulation.solve()
    assert capped.line.changeovers == pytest.approx(0.8 * free.line.changeovers, rel=1e-5)
    price, model.most = model.dual[model.cap], model.most.value + 1e-6
    saving = capped.solver.lp_objective - formulation.solve().solver.lp_objective
    assert saving == pytest.approx(-1e-6 * price, rel=1e-3)
    assert price < 0


def test_the_frontier_of_a_line_rises_through_the_single_solve():
    costs = substock.frontier(LINE, [0.95, 0.98], products="A").points_frame().average_cost
    assert (np.diff(costs) > 0).all()
    assert costs[0.95] == pytest.approx(substock.solve(LIMITED["floor"]).average_cost, rel=2e-6)


def test_a_saved_policy_of_a_line_keeps_its_cost(tmp_path):
    solution = substock.solve(LIMITED["floor"])
    substock.write_policy(solution.policy, tmp_path / "line.policy")
    saved = substock.evaluate(solution.plant, substock.read_policy(tmp_path / "line.policy"))
    assert saved.average_cost == pytest.approx(solution.average_cost, rel=1e-5)
    assert saved.products[0].fill_rate == pytest.approx(0.95, abs=1e-5)


def test_a_floor_is_met_where_converting_beats_changing_over():
    products = [replace(PRODUCTS[0], min_fill_rate=0.97), PRODUCTS[1]]
    plant = substock.Plant(products, substock.Substitution(4, 0.1), line=Line(0, 50))
    warm, mix = (substock.solve(plant, method=m, tolerance=1e-3) for m in ("lp", "iteration"))
    assert (warm.status, warm.method) == ("optimal", "lp")
    assert warm.products[0].fill_rate >= 0.97 - 1e-4
    assert warm.solver.lp_objective == pytest.approx(mix.average_cost, rel=1e-3)
