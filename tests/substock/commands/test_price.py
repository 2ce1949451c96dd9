"""substock price"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from substock.__main__ import run

EXAMPLES = Path(__file__).parents[3] / "examples"
COATS, FURNITURE = EXAMPLES / "winter_coats.toml", EXAMPLES / "garden_furniture.toml"


def as_json(capfd, *arguments):
    assert run(["price", *map(str, arguments), "--json"]) == 0
    return json.loads(capfd.readouterr().out)


def test_the_thesis_example(capfd):
    plan = as_json(capfd, EXAMPLES / "three_loaves.toml")
    assert (plan["price"], plan["profit"]) == pytest.approx((79 / 7, 135.471429))
    assert [product["slack"] for product in plan["products"]] == [2, 5, 0]


def test_the_optimum_can_be_typed_back_in(capfd):
    best = as_json(capfd, FURNITURE)
    stock = ", ".join(f"{product['name']} = {product['stock']}" for product in best["products"])
    own = as_json(capfd, FURNITURE, "--price", best["price"], "--stock", stock)
    assert (own["status"], own["profit"]) == ("given", pytest.approx(best["profit"], rel=1e-12))
    outcome = best["outcomes"][0]
    left = ",".join(f"{name}={pieces}" for name, pieces in outcome["net_stock"].items())
    second = as_json(capfd, FURNITURE, "--price", best["price"], "--left", left)
    assert second["second_price"] == pytest.approx(outcome["second_price"])


def test_names_may_hold_commas_and_equals_signs(capfd, tmp_path):
    (tmp_path / "m.toml").write_text(COATS.read_text().replace("navy", "navy, size=1"))
    plan = as_json(capfd, tmp_path / "m.toml", "--price=200", "--stock", "navy, size=1=5,olive=6")
    assert [product["stock"] for product in plan["products"]] == pytest.approx([5, 6])


def test_enumeration_imports_no_modelling_language():
    script = (
        "import sys; from substock.__main__ import run; "
        f"status = run(['price', {str(COATS)!r}, '--method', 'kkt']); "
        "print(status, {'cvxpy', 'pyomo', 'highspy', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.stdout.splitlines()[-1] == b"0 set()"


@pytest.mark.parametrize(
    ("source", "old", "new", "words"),
    [
        (COATS, "= 0.6", "= 1.2", ["cross_price is 1.2", "at least 0 and below 1"]),
        (COATS, "= 0.4", "= 1.4", ["shock_probability is 1.4", "at least 0 and at most 1"]),
        (FURNITURE, "= 0.45", "= 0.5", ["sum to 1.05", "sum to 1."]),
        (COATS, "= 90", "= 250", ["unit_cost is 250", "above 0 and below the price cap of 250"]),
        (EXAMPLES / "three_loaves.toml", "single-", "two-", ["has 3 products", "exactly 2"]),
    ],
)
def test_a_bad_market_exits_with_2(source, old, new, words, capfd, tmp_path):
    (tmp_path / "m.toml").write_text(source.read_text().replace(old, new))
    assert run(["price", str(tmp_path / "m.toml"), "--json"]) == 2
    out, message = capfd.readouterr()
    assert out == ""
    assert all(word in message for word in ["m.toml", *words])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--price 200", "--price needs --stock"),
        ("--left navy=1,olive=1", "Add --price"),
        ("--stock navy=1,olive=1", "opening price is missing"),
        ("--stock navy=1 --left navy=1", "only one"),
        ("--price 200 --stock navy=1,5,olive=2", "cannot read"),
        ("--price 200 --stock navy=1,navy=2", "appears twice"),
        ("--model twoperiod", "Did you mean 'two-period'"),
    ],
)
def test_bad_options_exit_with_2(options, words, capfd):
    assert run(["price", str(COATS), *options.split()]) == 2
    assert words in capfd.readouterr().err
