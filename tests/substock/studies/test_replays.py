"""Grids that replay plans on past orders."""

import json
import shutil

import pytest

import substock
from substock.studies.cases import package_version
from substock.studies.grids import read_grid
from substock.studies.tasks import perform

GRID = """
[study]
plant = "sauce_line.toml"
history = "sauce_history.csv"
calendar = "sauce_calendar.csv"
levels = "sauce_levels.csv"
split = [2025-05-26, 2025-05-28]
replan = "day"
"""


@pytest.fixture
def grid(tmp_path, examples):
    for path in examples.glob("sauce_*"):
        shutil.copy(path, tmp_path)
    (tmp_path / "grid.toml").write_text(GRID)
    return tmp_path / "grid.toml"


def test_a_worker_without_the_files_finds_what_a_backtest_does(grid, examples):
    case = read_grid(grid).cases[0]
    for path in grid.parent.iterdir():
        path.unlink()
    record = perform(case.task, json.loads(json.dumps(case.arguments)), package_version())
    plan, levels, *_ = substock.backtest(
        substock.read_plant(examples / "sauce_line.toml"),
        examples / "sauce_history.csv",
        split="2025-05-26",
        replan="day",
        levels=examples / "sauce_levels.csv",
        calendar=examples / "sauce_calendar.csv",
    ).policies
    assert record.note == ""
    assert record.results["cost_plan"] == plan.average_cost
    assert record.results["cost_ratio"] == plan.average_cost / levels.average_cost


def test_new_orders_make_a_new_case(grid):
    before = [case.key for case in read_grid(grid).cases]
    with open(grid.parent / "sauce_history.csv", "a") as history:
        history.write("2025-06-02,1,1,1,1,1\n")
    assert len({*before, *(case.key for case in read_grid(grid).cases)}) == 4


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"day"', '"month"', "'month'"),
        ("sauce_history", "lost", "lost.csv"),
        ("history =", "# history =", "needs orders"),
        ("plant =", "# plant =", "give the plant once"),
        ("levels =", "policy =", "'policy'"),
    ],
)
def test_a_wrong_grid_stops_before_it_starts(grid, old, new, words):
    grid.write_text(GRID.replace(old, new))
    with pytest.raises(substock.InputError, match=words):
        read_grid(grid)
