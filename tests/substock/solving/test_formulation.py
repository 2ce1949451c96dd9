"""The Pyomo model in users' hands, and the files made from it."""

import re
from dataclasses import replace

import highspy
import pyomo.environ as pyomo
import pytest

import substock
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
    formulation.model.service = pyomo.Constraint(expr=formulation.model.fill_rate["B"] >= 0.9999)
    try:
        solution = formulation.solve()
    except (substock.InfeasibleLimitsError, substock.SolverError) as error:
        message = str(error)
    else:
        message = solution.notes[0]
    assert "extra_stock" in message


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
