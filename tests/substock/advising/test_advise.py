"""`advise` takes the stock in every form, and needs no solver."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from formulations.errors import DataWarning, InputError
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant import Plant, Product, Wip
from formulations.plant.events import build_model
from formulations.policies.table import TablePolicy
from substock.advising.pipeline import advise
from substock.files.stock import parse_pieces, read_stock

POLICY = Path(__file__).parents[1] / "files" / "version_1.policy"
ACTION = {"produce": "A", "convert": [{"from": "B", "to": "A"}], "stock": {"A": -1, "B": 3}}


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "stock.csv").write_text(text)
        return tmp_path / "stock.csv"

    return table


@pytest.mark.parametrize("stock", [{"A": -1, "B": 3}, "A=-1,B=3", " B = 3.0; A = −1, ", "A=-1 B=3"])
def test_stock_as_a_mapping_or_text(stock):
    assert advise(POLICY, stock).to_dict() == ACTION


@pytest.mark.parametrize(
    "text",
    [
        "product,stock\nA,-1\nB,3\n",
        "Stock on Monday\n\nSKU;On hand;Backorders\nB;3,0;\nA;1;2\n",
        "date,A,B\n2024-01-01,-1,3\n",
    ],
)
def test_stock_as_a_table(table, text):
    assert read_stock(table(text), "AB") == {"A": -1, "B": 3}
    assert advise(POLICY, str(table(text))).to_dict() == ACTION


def test_other_products_in_a_table_are_left_out(table):
    with pytest.warns(DataWarning, match="such as 'C'"):
        assert read_stock(table("item,qty\nA,1\nB,2\nC,3\n"), "AB") == {"A": 1, "B": 2}


def test_names_may_hold_commas_and_equals_signs():
    names = ["=1+1", "red, large"]
    assert parse_pieces("=1+1=3,red, large=-2", names, "--stock") == {"=1+1": 3, "red, large": -2}


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ("A=1", "--stock: nothing is given for 'B'"),
        ("A=1,b=2", "Did you mean 'B'"),
        ("A=1,A=2,B=0", "appears twice"),
        ("A=1,000,B=2", "no thousands separator"),
        ("B=2,A=1,5", "decimal point"),
        ("A=many,B=2", "is not a product and its pieces"),
        ("A=1e999,B=2", "finite"),
        ("", "Write A=3,B=3"),
        ("stok.csv", "no such file"),
    ],
)
def test_bad_text_is_refused(stock, message):
    with pytest.raises(InputError, match=message):
        advise(POLICY, stock)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("product,stock\nA,1\n", "nothing is given for 'B'"),
        ("product,stock\nA,1\nB,\n", "line 3.*blank"),
        ("product,stock\nA,1\nB,2\nA,4\n", "line 4.*twice"),
        ("product,stock,backorders\nA,-1,1\nB,2,0\n", "line 2.*counted twice"),
        ("A,B\n1,2\n3,4\n", "more than one row"),
    ],
)
def test_bad_tables_are_refused(table, text, message):
    with pytest.raises(InputError, match=f"stock.csv.*{message}"):
        advise(POLICY, table(text))


@pytest.mark.parametrize(
    ("stock", "some", "none"), [("shared", "1", "0"), ("separate", "A=1", "A=0")]
)
def test_two_echelons_need_their_wip(stock, some, none):
    product = Product("A", 0.4, None, 0.2, 2, finishing_rate=2, revenue=9)
    plant = Plant([product], wip=Wip(1, 0.1, stock=stock))
    states = np.array([[0, 0]], np.int32)
    policy = TablePolicy(plant, states, Decisions(idle_choices(build_model(plant), 1)), states[0])
    assert [advise(policy, "A=-3", wip).finish for wip in (some, none)] == [("A",), ()]
    with pytest.raises(InputError, match="--wip"):
        advise(policy, "A=-3")


def test_the_command_loads_no_solver():
    script = (
        "import sys; from substock.__main__ import run; status = run(sys.argv[1:]);"
        "sys.exit(status or any(m in sys.modules for m in ('pyomo', 'numba', 'highspy', 'pandas')))"
    )
    command = [sys.executable, "-c", script, "advise", POLICY, "--stock", "A=-1,B=3", "--json"]
    assert json.loads(subprocess.check_output(command, timeout=60)) == ACTION
