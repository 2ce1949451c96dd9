"""`evaluate`, from Python and from the command line."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import substock
from substock import Action, InputError, Plant, Product, Substitution, evaluate
from substock.__main__ import run

EXAMPLES = Path(__file__).parents[3] / "examples"
A, B = Product("A", 0.3, 1, 1, 9), Product("B", 0.3, 1, 0.5, 3)
PLANT = Plant([A, B], Substitution(5, 1))


def test_a_function_gives_the_closed_form_in_pieces():
    plant = Plant([Product("A", 8, 10, 0.1, 0.9)], lot_size=10)
    found = evaluate(plant, lambda stock: "A" if stock["A"] < 100 else None)
    assert (found.method, found.hedging_point) == ("exact", {"A": 100})
    assert found.average_cost == pytest.approx(10.294967296, rel=1e-7)


@pytest.mark.parametrize("form", [lambda action: action, Action.to_dict])
def test_a_function_that_copies_a_rule_takes_the_same_path(form):
    options = {"method": "simulation", "precision": 0.05}
    rule = evaluate(PLANT, "prio-dh", **options)
    copied = evaluate(PLANT, lambda stock: form(rule.policy.decide(stock)), **options)
    assert rule.costs["conversion"] > 0
    assert copied.average_cost == pytest.approx(rule.average_cost, rel=1e-9)


def test_a_function_for_two_echelons():
    product = Product("A", 0.6, None, 0.8, 3, finishing_rate=1, revenue=10)
    plant = Plant([product], wip=substock.Wip(1.5, 0.3, limit=2))
    best = substock.solve(plant)
    found = evaluate(plant, lambda stock, wip: best.policy.decide(stock, wip))
    assert found.average_profit == pytest.approx(best.average_profit, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "exact", "simulation"])
@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda stock: "A" if stock["A"] < 2 else None, "backlog of 'B'"),
        (lambda stock: "B" if stock["B"] < 2 else "A", "stock of 'A'"),
    ],
)
def test_an_unstable_policy_is_named(decide, message, method):
    with pytest.raises(InputError, match=f"not stable: the {message}"):
        evaluate(PLANT, decide, method=method, threads=1)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("lq-stal", "Did you mean 'lq-stla'"),
        (3, "policy is a int"),
        ("missing.py", "no such file"),
        (lambda: None, r"decide\(stock\)"),
        (lambda stock: "C", "at stock .* unknown product 'C'"),
        (lambda stock: stock["C"], "raised KeyError"),
        (lambda stock: 1, "returned 1"),
        (lambda stock: {"make": "A"}, "unknown field 'make'"),
        (lambda stock: {"convert": ("A", "B")}, "list of .source, target. pairs"),
        (lambda stock: {"convert": [("A", "A")]}, "cannot convert 'A' into 'A'"),
    ],
)
def test_bad_policies(policy, message):
    with pytest.raises(InputError, match=message):
        evaluate(PLANT, policy)


@pytest.mark.parametrize(
    "option", [{"method": "fast"}, {"precision": 0}, {"seed": -1}, {"threads": 0}, {"tolerance": 2}]
)
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        evaluate(PLANT, "priority", **option)


def test_a_saved_policy_in_its_own_plant_and_in_a_busier_one(tmp_path):
    solution, path = substock.solve(PLANT), tmp_path / "best.policy"
    substock.write_policy(solution.policy, path)
    assert evaluate(PLANT, path).average_cost == pytest.approx(solution.average_cost, rel=2e-6)
    busier = replace(PLANT, products=[replace(A, demand_rate=0.45), B])
    assert evaluate(busier, str(path)).average_cost > 1.01 * substock.solve(busier).average_cost
    with pytest.raises(InputError, match="other products"):
        evaluate(Plant([A]), path)


def test_a_broken_limit_is_reported():
    found = evaluate(replace(PLANT, products=[replace(A, min_fill_rate=0.999), B]), "lq-stla")
    assert found.unmet_limits == ["min_fill_rate[A]"]
    assert found.limits[0].value == pytest.approx(found.products[0].fill_rate)
    assert "NO" in str(found)


def test_many_products_are_simulated_and_a_time_limit_warns():
    plant = Plant([Product(f"P{k}", 0.06, 1, 1, 9) for k in range(12)], Substitution(5, 2))
    assert evaluate(plant, "lq-stla", precision=0.05).method == "simulation"
    with pytest.warns(substock.AccuracyWarning, match="ran out of time"):
        evaluate(plant, "lq-stla", precision=1e-6, time_limit=0.05)
    with pytest.raises(substock.OutOfReachError, match="simulation"):
        evaluate(plant, "lq-stla", method="exact", time_limit=0.05)


def test_command(capsys):
    command = ["evaluate", str(EXAMPLES / "packaging_line.toml"), "--json", "--policy"]
    assert run([*command, "priority", "--order", "P001, P006,P005"]) == 0
    assert json.loads(capsys.readouterr().out)["order"] == ["P001", "P006", "P005"]
    assert run([*command, str(EXAMPLES / "own_policy.py"), "--tolerance", "1e-4"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert (fields["policy"], len(fields["products"])) == ("own_policy", 3)
    assert fields["average_cost"] - fields["error"] > 1616.945
    assert run([*command, "best"]) == 2
