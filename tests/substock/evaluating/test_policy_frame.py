"""A solution's policy as a data frame."""

from dataclasses import replace

import pytest

import substock
from tests.plants import ROOT


@pytest.mark.parametrize(
    ("name", "method"),
    [("two_products", "iteration"), ("lumpy_orders", "heuristic"), ("two_echelon", "iteration")],
)
def test_each_row_is_what_the_policy_decides(name, method):
    plant = substock.read_plant(ROOT / "examples" / f"{name}.toml")
    solution = substock.solve(plant, method=method, tolerance=1e-2)
    frame = solution.policy_frame()
    assert set(plant.names) <= set(frame["produce"])
    for row in frame.sample(25, random_state=0).to_dict("records"):
        action = solution.policy.decide({n: row[n] for n in plant.names}, row.get("wip"))
        assert (row["produce"], row["convert"]) == (action.produce, action.convert)


def test_a_product_may_have_the_name_of_a_column():
    plant = substock.read_plant(ROOT / "examples" / "two_products.toml")
    plant = replace(plant, products=[replace(plant.products[0], name="produce"), plant.products[1]])
    frame = substock.solve(plant, method="iteration", tolerance=1e-2).policy_frame()
    assert list(frame.columns) == ["stock produce", "B", "produce", "convert"]
