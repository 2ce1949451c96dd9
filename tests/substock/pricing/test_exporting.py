"""Exported QPs, read back by solvers."""

import re
from dataclasses import replace

import highspy
import pytest

import substock
from formulations.market import MODELS
from substock import InputError, Market, MarketProduct
from substock.pricing import export_market


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("qp_iteration_limit", 10_000)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(8))
def test_highs_reads_back_the_best_profit(seed, model, suffix, random_market, tmp_path):
    market = random_market(seed)
    (path,) = export_market(market, tmp_path / f"best{suffix}", model=model)
    profit = substock.price(market, model=model, method="kkt").profit
    assert read_back(path) == pytest.approx(profit, rel=1e-6)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_every_region_reads_back_to_its_own_optimum(suffix, on_jump, tmp_path):
    paths = export_market(on_jump, tmp_path / f"all{suffix}", all_regions=True)
    assert paths == sorted((tmp_path / "all").iterdir())
    assert len(paths) == substock.price(on_jump, method="kkt").solver.regions
    stated = [float(re.search(r"this file is (\S+)\.\n", path.read_text())[1]) for path in paths]
    assert stated[0] == max(stated) == pytest.approx(129.46875)
    assert list(map(read_back, paths)) == pytest.approx(stated, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_global_solver_takes_the_region_whole(suffix, random_market, tmp_path):
    scip = pytest.importorskip("pyscipopt").Model()
    (path,) = export_market(random_market(5), tmp_path / f"whole{suffix}", concave=False)
    assert "NOT concave" in path.read_text()
    scip.hideOutput()
    scip.setParams({"limits/gap": 1e-7, "limits/nodes": 10_000})
    scip.readProblem(str(path))
    scip.optimize()
    profit = substock.price(random_market(5), method="kkt").profit
    assert scip.getObjVal() == pytest.approx(profit, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_extreme_units_are_restated(unit, tmp_path):
    market = Market([MarketProduct(name, 10 * unit, 7 * unit, 0.5) for name in "AB"], 9 * unit, 0.6)
    (path,) = export_market(market, tmp_path / "best.lp")
    stated = re.search(r"profit by (\S+)\.\n", path.read_text())
    profit = read_back(path) * (float(stated[1]) if stated else 1)
    assert profit / unit**2 == pytest.approx(129.46875, rel=1e-6)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_names_stay_text(suffix, on_jump, tmp_path):
    names = ["x\nEnd\nENDATA", "Größe\r<= 0 " * 100]
    market = replace(on_jump, products=[MarketProduct(name, 10, 7, 0.5) for name in names])
    (path,) = export_market(market, tmp_path / f"best{suffix}")
    assert path.read_bytes().isascii()
    assert read_back(path) == pytest.approx(129.46875)


def test_a_second_export_replaces_only_the_first(on_jump, tmp_path):
    (mine := tmp_path / "region_999999.lp").write_text("mine")
    export_market(on_jump, tmp_path, model="responsive")
    paths = export_market(on_jump, tmp_path, model="late-markdown")
    assert sorted(tmp_path.iterdir()) == [*paths, mine]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("best.txt", {}, "ends in .lp or .mps"),
        ("best.lp", {"format": "mps"}, "the format is mps"),
        ("missing/best.lp", {}, "does not exist"),
        ("missing/all", {"all_regions": True}, "does not exist"),
    ],
)
def test_a_bad_destination_is_refused(name, options, message, on_jump, tmp_path):
    with pytest.raises(InputError, match=message):
        export_market(on_jump, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
