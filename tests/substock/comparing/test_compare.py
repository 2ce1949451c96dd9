"""`compare`, from Python and from the command line."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from substock import InputError, Line, Plant, Product, Substitution, compare
from substock.__main__ import run
from substock.evaluating.policy_sources import POLICY_NAMES

EXAMPLES = Path(__file__).parents[3] / "examples"
A, B = Product("A", 0.3, 1, 1, 9), Product("B", 0.2, 1, 0.5, 3)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_optimum_and_policies_are_in_order(seed):
    random = np.random.default_rng(seed)
    products = [
        Product(name, random.uniform(0.03, 0.22), 1, random.uniform(0.2, 1), random.uniform(1, 20))
        for name in "ABC"[: 2 + seed % 2]
    ]
    result = compare(Plant(products, Substitution(5, random.uniform(0, 5))), threads=1)
    optimum, costs = result.optimum.average_cost, [e.average_cost for e in result.policies]
    assert {e.name for e in result.policies} == set(POLICY_NAMES) - {"cyclic", "min-max"}
    assert costs == sorted(costs)
    assert optimum <= costs[0] * (1 + 2e-6)
    assert result["tuned"].average_cost <= 1.03 * optimum
    assert max(b.value for b in result.bounds if b.kind == "lower") <= optimum * (1 + 2e-6)
    assert result.bounds_frame()["value"].to_dict() == {b.name: b.value for b in result.bounds}


def test_skipped_policies_have_their_reason():
    result = compare(
        Plant([A, replace(B, backorder_cost=None, lost_sale_cost=5)]),
        ["prio-dh", lambda s: "A" if s["A"] < 1 else "B" if s["B"] < 1 else None],
    )
    assert list(result.policies_frame().index) == ["optimal", "<lambda>"]
    assert "loses sales" in result.skipped["prio-dh"]
    assert result.skipped["prio-dh"] in str(result)
    with pytest.raises(InputError, match="left out"):
        result["prio-dh"]


def test_policies_that_break_a_limit_come_last():
    result = compare(Plant([replace(A, min_fill_rate=0.99), B]), ["lq-stla", "tuned"], threads=1)
    rows = result.to_dict()["policies"]
    assert [(row["name"], row["meets_limits"]) for row in rows] == [
        ("optimal", True),
        ("tuned", True),
        ("lq-stla", False),
    ]
    assert rows[0]["average_cost"] > rows[2]["average_cost"]


@pytest.mark.filterwarnings("ignore::formulations.errors.AccuracyWarning")
def test_command_on_thirty_products(capsys):
    plant = str(EXAMPLES / "paint_line.toml")
    assert run(["compare", plant, "--json", "--time-limit", "2", "--precision", "0.05"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert {"tuned", "fcfs"} <= {row["name"] for row in fields["policies"]}
    assert "optimal" in {row["name"] for row in fields["skipped"]}
    assert all(bound["value"] < fields["policies"][0]["average_cost"] for bound in fields["bounds"])


def test_a_plant_with_large_orders_has_every_rule():
    plant = Plant(
        [replace(A, demand_rate=0.1, order_sizes={1: 0.5, 3: 0.5}), B], Substitution(5, 1)
    )
    result = compare(plant, ["fcfs", "priority", "lq-stla"], precision=0.03, threads=1)
    assert not result.skipped
    assert result["fcfs"].method == "simulation"
    assert all(found.average_cost > result.optimum.average_cost for found in result.policies)
    assert "against fcfs" in str(result).splitlines()[1]


def test_with_changeovers_the_summary_leads_with_what_conversions_save():
    """Two of the reference lines: they differ only in their conversions."""
    products = [Product("A", 0.3, 1, 1, 9), Product("B", 0.3, 1, 1, 5)]
    plant = Plant(products, Substitution(5, 1), line=Line(1, 5))
    result = compare(plant, ["min-max", "fcfs"], threads=1)
    fields = result.to_dict()
    assert fields["without_conversions"]["average_cost"] == pytest.approx(6.654514, rel=1e-5)
    assert fields["without_conversions"]["saving"] == pytest.approx(
        1 - 4.265413 / 6.654514, rel=1e-4
    )
    best, usual, conversions = str(result).splitlines()[:3]
    assert best.startswith("Best: optimal, at 4.265")
    assert "against min-max" in usual
    assert conversions.startswith("Conversions save 36%")
    assert "will run out first" in fields["policies"][1]["description"]
