import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

import substock
from substock.__main__ import run

# It has no main guard, and kills itself outright once it has stored ten cases.
KILLED_SCRIPT = """
import os, signal, sys
import substock
from substock.studies.store import Store

print("started", flush=True)
add = Store.add
def add_then_die(store, case, record):
    add(store, case, record)
    if len(store.records) == 10:
        os.kill(os.getpid(), signal.SIGKILL)
Store.add = add_then_die
substock.study(sys.argv[1], sys.argv[2], jobs=2)
"""
PLANT = """
[[products]]
name = "=A<b>"
demand_rate = {rates}
production_rate = 1
holding_cost = 1
backorder_cost = 9
[study]
method = "iteration"
"""


def stored(folder):
    return (folder / "results.jsonl").read_text().splitlines()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_study_resumes_with_nothing_lost_or_repeated(market_grid, tmp_path):
    grid, out, script = market_grid(), tmp_path / "out", tmp_path / "script.py"
    script.write_text(KILLED_SCRIPT)
    # The pipes close only when the orphaned workers have ended too.
    killed = subprocess.run([sys.executable, script, grid, out], capture_output=True, timeout=600)
    assert (killed.returncode, killed.stdout) == (-signal.SIGKILL, b"started\n")
    before = stored(out)
    resumed = substock.study(grid, out, jobs=1)
    assert (len(before), resumed.reused) == (10, 10)
    assert stored(out)[:10] == before
    assert len(stored(out)) == len({json.loads(line)["key"] for line in stored(out)}) == 36
    pd.testing.assert_frame_equal(resumed.table, substock.study(grid, tmp_path, jobs=1).table)


def test_a_changed_grid_reuses_only_the_cases_that_are_the_same(market_grid, tmp_path):
    substock.study(market_grid([0.2, 0.4]), tmp_path, jobs=1)
    assert (tmp_path / "coats-figure-3.png").exists()
    changed = substock.study(market_grid([0.5, 0.2]), tmp_path, jobs=1)
    assert (changed.reused, len(changed.table), len(stored(tmp_path))) == (12, 24, 36)
    for row in changed.table.itertuples():
        products = [
            substock.MarketProduct("A", row.base_demand_A, row.shock_A, 0.5),
            substock.MarketProduct("B", 12, 3, 0.4),
        ]
        market = substock.Market(products, 3, row.cross_price)
        assert row.profit == substock.price(market, method="kkt").profit
    assert substock.study(market_grid([0.2]), tmp_path).reused == 12
    assert not (tmp_path / "coats-figure-3.png").exists()


def test_a_failed_case_is_recorded_and_the_rest_go_on(tmp_path, capfd):
    grid = tmp_path / "line.toml"
    grid.write_text(PLANT.format(rates=[1.5, 0.8]))
    assert run(["study", str(grid), "--out", str(tmp_path), "--jobs", "1", "--json"]) == 0
    answer = json.loads(capfd.readouterr().out)
    assert (answer["cases"], answer["failed"], answer["failures"][0]["instance"]) == (2, 1, 1)
    table = pd.read_csv(tmp_path / "line-table.csv")
    assert table.outcome.tolist() == ["failed", "done"]
    assert "UnstablePlantError" in table.note[0]
    assert table.average_cost[1] == pytest.approx(10.294967296, rel=1e-6)
    page = (tmp_path / "line-report.html").read_text("utf-8")
    assert "UnstablePlantError" in page
    assert "<b>" not in page


def test_the_command_fails_if_every_case_does(tmp_path, capsys):
    grid = tmp_path / "line.toml"
    grid.write_text(PLANT.format(rates=[1.5, 2]))
    assert run(["study", str(grid), "--out", str(tmp_path), "--jobs", "1"]) == 1
    assert "every case failed" in capsys.readouterr().err


def test_a_terminal_gets_a_progress_bar_on_standard_error(examples, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    result = substock.study(examples / "market_grid.toml", tmp_path, jobs=1)
    shown = capsys.readouterr()
    assert ("24/24" in shown.err, shown.out) == (True, "")
    assert "24 cases" in str(result)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("poling", {}, "Did you mean 'pooling'"),
        ("missing.toml", {}, "missing.toml"),
        (3, {}, "Give a name"),
        ("wip", {"jobs": 0}, "jobs is 0"),
        ("wip", {"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "only one"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, name, options, message):
    with pytest.raises(substock.InputError, match=message):
        substock.study(name, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_file_is_not_taken_for_the_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(substock.InputError, match="cannot make this folder"):
        substock.study("wip", tmp_path / "out")
