"""`cyclic`, `min-max` and `tuned` on lines with changeovers."""

import json
from dataclasses import replace

import numpy as np
import pytest

from formulations.plant.events import build_model
from heuristics.tuned import policy_from_dict, starting_policy, tune
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.policy import RunPolicy
from heuristics.tuned.runs.settings import RULES
from substock import Changeover, Conversion, InputError, Line, Plant, Product, evaluate
from tests.lines import LINE_ROWS, line_of

THREE = Plant(
    [Product(name, demand, 1, 1, 9) for name, demand in zip("ABC", (0.1, 0.1, 0.3), strict=True)],
    line=Line(0.5, 5),
)


def simulated(policy, precision=0.005):
    return evaluate(policy.plant, policy, method="simulation", precision=precision, threads=1)


def rule_at(name, top, reorder):
    levels = {"base_stock": np.int32([top] * 3), "reorder_point": np.int32([reorder] * 3)}
    settings = replace(starting_policy(THREE).settings, rule=RULES.index(name), **levels)
    return RunPolicy(RunLine(THREE, build_model(THREE)), replace(settings, place=np.arange(3)))


@pytest.mark.parametrize(
    ("stock", "cyclic", "min_max"),
    [
        ((5, -9, -9), "A", "A"),  # a run goes on to its top
        ((6, 2, 2), "B", "C"),  # the next in turn, or the first to run out
        ((6, 3, 2), "C", "C"),  # one above its reorder point is skipped
        ((6, 3, 3), None, None),
    ],
)
def test_the_two_rules_decide_as_plants_do(stock, cyclic, min_max):
    for name, expected in (("cyclic", cyclic), ("min-max", min_max)):
        action = rule_at(name, 6, 2).decide(dict(zip("ABC", stock, strict=True)), set_up_for="A")
        assert action.produce == expected


@pytest.mark.parametrize("row", [7, 10])
def test_tuned_beats_both_rules_and_is_near_the_optimum(row):
    """Row 7 has long runs, and in row 10 one product is never made."""
    plant, optimum = line_of(LINE_ROWS[row]), float(LINE_ROWS[row]["optimal_cost"])
    tuned, *rules = (simulated(tune(plant, n, threads=1)) for n in ("tuned", "cyclic", "min-max"))
    assert optimum - 2 * tuned.error <= tuned.average_cost <= 1.03 * optimum
    assert all(tuned.average_cost < rule.average_cost for rule in rules)
    assert all(rule.costs["conversion"] == 0 for rule in rules)


def test_the_cycle_avoids_dear_changeovers():
    cheap = [Changeover(*pair, cost=1) for pair in ("AC", "CB", "BA")]
    order = "".join(tune(replace(THREE, changeovers=cheap), "cyclic", seconds=0).order)
    assert order in "ACBAC"


@pytest.mark.parametrize(
    "plant",
    [
        replace(THREE, products=[replace(p, order_sizes={1: 0.5, 3: 0.5}) for p in THREE.products]),
        replace(THREE, products=[*THREE.products[:2], Product("C", 0.5, 1, 1, lost_sale_cost=9)]),
        replace(THREE, products=[*THREE.products[:2], Product("C", 0, 1, 1, 9)]),
        Plant(
            [Product("A", 0.3, 3, 1, 9), Product("B", 0.6, 0.5, 1, 9)],
            conversions=[Conversion("A", "B", 2, 1)],
            line=Line(0.5, 5),
        ),
    ],
)
def test_the_starting_policy_is_stable(plant):
    run = simulated(starting_policy(plant), 0.05)
    for product, found in zip(plant.products, run.products, strict=True):
        supplied = found.produced + found.converted_in - found.converted_out + found.lost_sales
        assert supplied == pytest.approx(product.demand_rate, abs=0.01)


def test_a_rule_meets_a_floor_and_survives_json():
    products = [replace(THREE.products[0], min_fill_rate=0.98), THREE.products[2]]
    policy = tune(replace(THREE, products=products), "min-max", threads=1)
    assert simulated(policy).unmet_limits == []
    data = json.loads(json.dumps(policy.to_dict(), allow_nan=False))
    again = policy_from_dict(policy.plant, data)
    states = (np.indices((12, 12, 2)).reshape(3, -1).T - [3, 3, 0]).astype(np.int32)
    assert again.name == "min-max"
    assert (again.choose(states) == policy.choose(states)).all()
    for damage in ({"rule": 7}, {"place": [0, 0]}, {"reserve": [-1, 0]}):
        with pytest.raises(InputError, match="tuned policy"):
            policy_from_dict(policy.plant, data | {"settings": data["settings"] | damage})


def test_without_changeovers_a_rule_runs_on_a_line_that_changes_for_free():
    plant = Plant([Product("A", 0.5, 1, 1, 9)])
    found = evaluate(plant, "min-max", threads=1)
    assert found.average_cost == pytest.approx(evaluate(plant, "priority").average_cost, rel=1e-5)
