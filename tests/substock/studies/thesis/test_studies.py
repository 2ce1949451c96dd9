from dataclasses import astuple
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import substock
from substock.studies.cases import package_version
from substock.studies.tasks import perform
from substock.studies.thesis import NAMES, thesis_study

REFERENCE = Path(__file__).parents[3] / "reference"
INSTANCES = dict(zip(NAMES, (120, 200, 96, 300, 105, 400, 60, 72, 675, 2025, 2430), strict=True))
# The single-period, late-markdown and two-period means, from an independent calculation.
MEAN_PROFITS = {
    "pricing-symmetric": (15028.762099, 17013.585477, 20170.916206),
    "pricing-asymmetric": (30827.697295, 33899.613279, 38831.446999),
    "pricing-value": (159.044418, 169.442641, 200.227896),
}
built = cache(thesis_study)


def run_here(cases, jobs=1):
    """Spare each study a worker that would load the solvers anew."""
    for case in cases:
        yield case, perform(case.task, case.arguments, package_version())


@pytest.mark.parametrize("name", NAMES)
def test_a_quick_run_writes_everything_and_judges_nothing(name, tmp_path, monkeypatch):
    monkeypatch.setattr("substock.studies.local.run_locally", run_here)
    result = substock.study(name, tmp_path, quick=True, jobs=1)
    assert len({case.labels["instance"] for case in built(name).cases}) == INSTANCES[name]
    assert result.table.instance.nunique() == 6
    assert set(result.table.outcome) == {"done"}
    assert {claim.verdict for claim in result.claims} == {"sample only"}
    assert result.claims_frame().values.tolist() == [[*astuple(claim)] for claim in result.claims]
    assert any(claim.found[0].isdigit() for claim in result.claims)
    assert {path.suffix for path in result.files} == {".html", ".csv", ".png"}
    assert len(pd.read_csv(tmp_path / f"{name}-quick-table.csv")) == len(result.table)
    assert "too small to judge" in result.files[0].read_text("utf-8")


@pytest.mark.parametrize("name", MEAN_PROFITS)
def test_a_pricing_grid_has_the_known_mean_profits(name):
    records = run_here(built(name).cases)
    profits = pd.DataFrame((case.labels["model"], r.results["profit"]) for case, r in records)
    assert profits.groupby(0, sort=False)[1].mean().tolist() == pytest.approx(
        MEAN_PROFITS[name], abs=1e-6
    )


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("two-products", r"4\.[1-4]|6\.[1-4]"),
        ("set-2", r"6\.1[1-6]|D\.([6-9]|10)"),
        ("set-3", r"6\.17|D\.[1-4]"),
    ],
)
def test_every_plant_of_the_thesis_tables_is_in_its_study(name, tables):
    def rounded(rows):
        return tuple(sorted(tuple(round(float(value), 6) for value in row) for row in rows))

    keys = ("demand_rate", "holding_cost", "backorder_cost")
    ours = {
        rounded([product[key] for key in keys] for product in case.arguments["plant"]["products"])
        for case in built(name).cases
    }
    published = pd.read_csv(REFERENCE / "thesis_policies.csv", dtype=str)
    rows = published[published.table.str.fullmatch(tables)][["demand", "holding", "backorder"]]
    theirs = {rounded(zip(*(c.split(";") for c in row), strict=True)) for row in rows.to_numpy()}
    assert theirs
    assert theirs <= ours


def test_the_three_loads_of_set_1_share_their_draws():
    labels = pd.DataFrame(case.labels for case in built("set-1").cases)
    assert (labels.groupby("draw").holding_cost_3.nunique() == 1).all()
    assert labels[labels.traffic == "high"].load.between(0.6, 0.8).all()
    assert {"optimal", "tuned"} <= set(labels[labels.traffic == "high"].policy)
