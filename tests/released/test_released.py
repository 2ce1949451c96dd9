"""What release e6d5ead wrote still opens, and a program written for it still runs."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import substock
from substock.studies.store import Store
from tests.released.write_files import POLICIES, decisions

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "answers.json").read_text())


def test_its_plant_costs_the_same():
    solution = substock.solve(substock.read_plant(HERE / "plant.toml"))
    assert solution.average_cost == pytest.approx(ANSWERS["mixed"]["cost"], rel=2e-6)


def test_its_market_earns_the_same():
    plan = substock.price(substock.read_market(HERE / "market.toml"))
    assert plan.profit == pytest.approx(ANSWERS["profit"], rel=1e-9)


@pytest.mark.parametrize("name", POLICIES)
def test_its_policies_decide_the_same_and_can_be_saved_again(name, tmp_path):
    policy = substock.read_policy(HERE / f"{name}.policy")
    assert decisions(policy) == ANSWERS[name]["decisions"]
    substock.write_policy(policy, tmp_path / "again")
    assert decisions(substock.read_policy(tmp_path / "again")) == ANSWERS[name]["decisions"]


def test_its_study_results_are_kept_and_computed_again_to_the_same_figures(tmp_path):
    old = [record.results["average_cost"] for record in Store(HERE).records.values()]
    shutil.copy(HERE / "results.jsonl", tmp_path)
    table = substock.study(HERE / "grid.toml", tmp_path, jobs=1).table
    assert list(table.average_cost) == pytest.approx(old, rel=2e-6)
    assert Store(HERE).records.items() <= Store(tmp_path).records.items()


def test_a_program_with_every_import_of_its_manual_runs(tmp_path, monkeypatch):
    shutil.copytree(HERE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(tmp_path / "program.py"))["plan"].status == "optimal"
