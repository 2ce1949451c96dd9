"""--report and --table on the command line."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import substock
from substock.__main__ import run

NAMES = ["=1+1", "<script>alert(1)</script>"]
QUICK = "--method iteration --tolerance 1e-2"
COMMANDS = {
    "solve": f"solve plant.toml {QUICK}",
    "frontier": f"frontier plant.toml --fill-rates 0.9 {QUICK}",
    "evaluate": "evaluate plant.toml --policy fcfs --substitution-rate 2",
    "compare": "compare plant.toml --policy fcfs --no-optimum",
    "backtest": f"backtest plant.toml orders.csv --seeds 2 {QUICK}",
    "price": "price market.toml",
}


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    products = [substock.Product(name, 0.2, 1, 0.2, 2) for name in NAMES]
    substock.write_plant(substock.Plant(products, time_unit="day"), "plant.toml")
    lines = [f"2024-0{1 + k % 3}-{1 + k % 28:02},{NAMES[k % 2]},1\n" for k in range(36)]
    Path("orders.csv").write_text("date,product,quantity\n" + "".join(lines))
    Path("market.toml").write_text(
        f'unit_cost = 3\n[[products]]\nname = "{NAMES[0]}"\nbase_demand = 10\n'
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_both_files_are_written_beside_one_json_object(command, capfd):
    assert run(f"{COMMANDS[command]} --report out.html --table out.csv --json".split()) == 0
    assert isinstance(json.loads(capfd.readouterr().out), dict)
    assert "<h1>" in Path("out.html").read_text("utf-8")
    header, *rows = csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert {"average_cost", "hedging_point", "stock"} & set(header)
    assert rows
    assert not any(cell.startswith("=") for row in rows for cell in row)


def test_names_stay_text_in_a_workbook(capfd):
    assert run(f"{COMMANDS['solve']} --lot-size 2 --table out.xlsx --json".split()) == 0
    rest = json.loads(capfd.readouterr().out)["hedging_point"]
    rows = list(openpyxl.load_workbook("out.xlsx").active.iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type, row[1].value) for row in rows] == [
        (name, "s", rest[name]) for name in NAMES
    ]
    assert set(rest.values()) == {2}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_destination_is_checked_before_anything_is_read(command, capfd):
    for name in ("plant.toml", "market.toml"):
        Path(name).write_text("not = [toml")
    assert run(f"{COMMANDS[command]} --report no/out.html".split()) == 2
    assert "the folder no does not exist" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--report out.pdf", "End the name in .html"),
        ("--table out.ods", "End the name in .csv"),
        ("--conversions orders.csv --table ./orders.csv", "--table is also an input"),
        ("--save plant.toml", "--save is also an input"),
        ("--save out.html --report out.html", "--report is also that for --save"),
    ],
)
def test_an_unfit_destination_is_refused_and_nothing_is_written(options, message, capfd):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(f"solve plant.toml {options}".split()) == 2
    assert message in capfd.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_help_lists_the_plant_options_and_loads_nothing_heavy():
    code = (
        "import sys; from substock.__main__ import run; run(['solve', '--help'])\n"
        "print({'matplotlib', 'jinja2', 'pandas'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120)
    assert "--substitution-rate RATE" in out
    assert out.endswith("set()\n")
