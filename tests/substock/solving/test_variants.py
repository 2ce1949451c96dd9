"""Every variant through the same solver, export and simulator."""

from dataclasses import replace

import highspy
import pyscipopt
import pytest

import substock
from substock import Limits
from tests.plants import light, plant_of, reference

ECHELONS = reference("two_echelon")
VARIANTS = {
    "plain": (light(), {}),
    "no need for stock": (replace(light(), substitution=substock.Substitution(4, 1, False)), {}),
    "static production": (light(), {"production": "static"}),
    "static substitution": (light(), {"substitution": "static"}),
    "both static": (light(), {"production": "static", "substitution": "static"}),
    "lumpy": (light(order_sizes={1: 0.6, 3: 0.4}), {}),
    "lost sales": (light(backorder_cost=None, lost_sale_cost=30, order_sizes={1: 0.8, 2: 0.2}), {}),
    "floor": (light(min_fill_rate=0.95), {}),
    "caps": (replace(light(), limits=Limits(1.2, 0.005)), {}),
    "shared wip": (plant_of(ECHELONS[0]), {}),
    "separate wip": (plant_of(ECHELONS[4] | {"wip_limit": "1", "backorder_cost": "9;9"}), {}),
}


@pytest.mark.parametrize("row", ECHELONS, ids=lambda row: row["optimal_profit"])
def test_reference_profits_are_met(row):
    solution = substock.solve(plant_of(row))
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert solution.to_dict()["average_profit"] == pytest.approx(
        float(row["optimal_profit"]), rel=1e-5
    )
    assert 0 < solution.wip <= float(row["wip_limit"] or "inf")
    assert all(product.rejected > 0 for product in solution.products)


def test_two_echelons_take_three_products_and_a_floor():
    plant = plant_of(ECHELONS[0])
    third = replace(plant.products[0], name="C", demand_rate=0.1, min_fill_rate=0.9)
    solution = substock.solve(replace(plant, products=[*plant.products, third]), tolerance=1e-5)
    assert solution.status == "optimal"
    assert solution.products[2].fill_rate == pytest.approx(0.9, abs=1e-5)
    action = solution.policy.decide({"A": -50, "B": 2, "C": 2}, wip=1)
    assert (action.finish, action.accept["A"]) == (("A",), ())


def test_a_plant_that_cannot_profit_does_nothing():
    plant = plant_of(ECHELONS[0])
    solution = substock.solve(
        replace(plant, products=[replace(p, revenue=0.01) for p in plant.products])
    )
    assert solution.average_profit == pytest.approx(0, abs=1e-9)
    assert [product.rejected for product in solution.products] == pytest.approx([0.4, 0.4])


@pytest.mark.parametrize("name", VARIANTS)
def test_a_simulation_of_the_policy_agrees(name):
    """The intervals are doubled, as some thirty figures at 95% would not all hold."""
    plant, setting = VARIANTS[name]
    solution = substock.solve(plant, **setting)
    run = substock.evaluate(plant, solution.policy, method="simulation", precision=0.003, seed=1)
    assert abs(run.average_cost - solution.average_cost) <= 2 * run.error
    for simulated, stated in zip(run.products, solution.products, strict=True):
        assert abs(simulated.fill_rate - stated.fill_rate) <= 2 * run.fill_rate_errors[stated.name]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", VARIANTS)
def test_exported_files_read_back_to_the_same_cost(name, suffix, tmp_path):
    plant, setting = VARIANTS[name]
    cost = substock.solve(plant, **setting).average_cost
    (path,) = substock.export(plant, tmp_path / f"plant{suffix}", **setting)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(cost, rel=1e-5)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(cost, rel=1e-5)


def test_two_echelons_recover_from_new_states_with_no_way_back():
    rows = [(0.2, 0.96, 1.6, 2.9, 9.7), (0.18, 0.86, 2.6, 2.1, 5.4), (0.25, 0.63, 2.3, 2.6, 9.5)]
    products = [
        substock.Product(
            name, demand, holding_cost=held, backorder_cost=owed, finishing_rate=rate, revenue=price
        )
        for name, (demand, held, owed, rate, price) in zip("ABC", rows, strict=True)
    ]
    plant = substock.Plant(products, substock.Substitution(3, 1), wip=substock.Wip(1, 0.1))
    for tolerance in (1e-4, 1e-5, 1e-6):
        solution = substock.solve(plant, tolerance=tolerance)
        assert solution.status == "optimal"
        assert solution.average_cost == pytest.approx(-4.0660259342, abs=solution.error)
