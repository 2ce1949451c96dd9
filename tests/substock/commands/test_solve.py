"""`substock solve` and `substock export`, as a script sees them."""

import json
import signal
import subprocess
import sys

import pytest

from substock.__main__ import run
from tests.plants import ROOT

TWO_PRODUCTS = str(ROOT / "examples" / "two_products.toml")
PRODUCT = """[[products]]
name = "A"
demand_rate = 0.4
production_rate = 1
holding_cost = 1
backorder_cost = 2
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_json_is_one_object_with_the_promised_fields(capfd):
    assert run(["solve", TWO_PRODUCTS, "--json"]) == 0
    result = json.loads(capfd.readouterr().out)
    assert (result["status"], result["method"], result["limits"]) == ("optimal", "lp", [])
    assert result["average_cost"] == pytest.approx(1.3785573, rel=1e-6)
    assert (
        result["bounds"]["rationing"]
        < result["lower_bound"]
        < result["average_cost"]
        < result["bounds"]["fcfs"]
    )
    assert result["hedging_point"] == {"A": 3, "B": 3}
    assert {"error", "states", "seconds"} <= result.keys()
    assert {
        "name",
        "fill_rate",
        "on_hand",
        "backorders",
        "converted_in",
        "converted_out",
    } <= result["products"][0].keys()


def test_a_table_takes_its_lots_and_conversions_from_options(tmp_path, capfd):
    table = tmp_path / "plant.csv"
    table.write_text(
        "product,demand_rate,production_rate,holding_cost,backorder_cost\nA,4,10,0.02,0.2\nB,4,10,0.02,0.05\n"
    )
    options = ["--lot-size", "10", "--substitution-rate", "50", "--substitution-cost", "0.1"]
    assert run(["solve", str(table), *options]) == 0
    assert "Average cost: 1.378557 ±" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PRODUCT.replace("0.4", "1.25"),
            "unstable: its load, the sum of demand_rate / production_rate, is 1.25",
        ),
        (PRODUCT.replace("0.4", "-1"), "demand_rate is -1"),
        (PRODUCT.replace("0.4", "nan"), "demand_rate is nan"),
        (PRODUCT.replace("holding_cost = 1", "holding_cost = 0"), "no optimum is finite"),
        (PRODUCT + PRODUCT, "'A' appears twice"),
        (PRODUCT.replace("holding_cost", "holdingcost"), "Did you mean 'holding_cost'"),
        (PRODUCT + '[[conversions]]\nfrom = "A"\nto = "a"\nrate = 1', "Did you mean 'A'"),
        (PRODUCT + "min_fill_rate = 1", "no finite stock"),
        (PRODUCT + "lost_sale_cost = 1", "both a backorder_cost and a lost_sale_cost"),
        (PRODUCT + "order_sizes = { 1 = 0.5, 2 = 0.4 }", "sum to 0.9"),
        (PRODUCT + "min_fill_rate = 0.99\n[limits]\nmax_average_stock = 1", "cannot all hold"),
        ("", "empty"),
        ("[[products]\nname = 1", "line 1"),
    ],
)
def test_bad_plants_are_refused_with_the_file_and_the_cause(text, message, tmp_path, capfd):
    path = tmp_path / "plant.toml"
    path.write_text(text)
    assert run(["solve", str(path), "--json"]) == 2
    out, error = capfd.readouterr()
    assert out == ""
    assert str(path) in error
    assert message in error


def test_export_takes_plants_and_markets_but_not_each_others_options(tmp_path, capfd):
    market = str(ROOT / "examples" / "winter_coats.toml")
    for source, name in ((TWO_PRODUCTS, "plant.lp"), (market, "market.mps")):
        assert run(["export", source, str(tmp_path / name), "--json"]) == 0
        assert json.loads(capfd.readouterr().out) == {"files": [str(tmp_path / name)]}
    assert run(["export", market, str(tmp_path / "other.lp"), "--lot-size", "2"]) == 2
    assert "--lot-size has no meaning for a market" in capfd.readouterr().err


def test_a_missing_argument_or_option_is_named(capfd):
    assert run(["solve"]) == run(["study", "pooling"]) == 2
    error = capfd.readouterr().err
    assert "Missing argument" in error
    assert "Missing option" in error


def test_help_imports_no_solver():
    code = "import sys; from substock.__main__ import run; run(['--help']); print(*sys.modules)"
    words = set(python("-c", code).stdout.split())
    assert {"solve", "price", "study"} <= words
    assert not words & {"numpy", "numba", "pyomo", "pandas", "highspy", "rich"}


def test_a_users_own_module_that_hides_ours_is_named(tmp_path):
    (tmp_path / "heuristics.py").write_text("")
    error = python("-c", "import substock", cwd=tmp_path).stderr
    assert "heuristics.py hides the package 'heuristics'" in error


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_long_solve_without_a_traceback(tmp_path):
    path = tmp_path / "plant.toml"
    products = [PRODUCT.replace('"A"', f'"P{i}"').replace("0.4", "0.17") for i in range(5)]
    path.write_text("".join(products) + "[substitution]\nrate = 5\ncost = 1\n")
    command = [sys.executable, "-m", "substock", "solve", str(path)]
    # A test runner in the background may have had the signal turned off for it.
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while "states" not in (line := process.stderr.readline()):
            assert line
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
