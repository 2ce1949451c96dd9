"""`substock.plan`, as its users call it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import substock
from substock import Changeover, DataWarning, InputError, Line, Plant, Product, Substitution

NAMES = ("Anis", "Bär & Co", "C\nEnd")
PLANT = Plant(
    [Product(name, None, 100, 1, 9) for name in NAMES],
    line=Line(changeover_time=0.1, changeover_cost=60),
    changeovers=[Changeover(NAMES[0], NAMES[1], cost=90)],
    time_unit="week",
)
DEMAND = np.array([[30, 10, 0], [20, 25, 30], [0, 40, 10], [45, 5, 35]])


def forecast(demand=DEMAND, **more):
    dates = pd.date_range("2024-04-01", periods=len(demand), freq="7D")
    columns = {"product": NAMES * len(demand), "date": dates.repeat(3), "quantity": demand.ravel()}
    return pd.DataFrame(columns | more)


def plan(plant=PLANT, table=None, **options):
    options = {"stock": dict.fromkeys(NAMES, 0), "set_up_for": NAMES[0]} | options
    return substock.plan(plant, forecast=forecast() if table is None else table, **options)


def with_first(**changes):
    return replace(PLANT, products=[replace(PLANT.products[0], **changes), *PLANT.products[1:]])


@pytest.fixture(scope="module")
def optimal():
    return plan()


def test_the_fields_of_a_plan_add_up(optimal):
    fields = json.loads(json.dumps(optimal.to_dict()))
    assert (fields["status"], fields["method"]) == ("optimal", "milp")
    assert fields["lower_bound"] == pytest.approx(fields["expected_cost"], rel=2e-4)
    made, set_up, changeovers, clock = np.zeros(DEMAND.shape), 0, 0.0, 0.0
    for run in fields["runs"]:
        i = NAMES.index(run["product"])
        assert run["changeover_from"] == (None if i == set_up else NAMES[set_up])
        assert max(clock, run["period"]) - 1e-9 <= run["start"] <= run["end"]
        assert run["end"] <= run["period"] + 1 + 1e-9
        time = PLANT.changeover_times[set_up, i] + run["quantity"] / 100
        assert run["end"] - run["start"] == pytest.approx(time)
        made[run["period"], i] += run["quantity"]
        changeovers += PLANT.changeover_costs[set_up, i]
        set_up, clock = i, run["end"]
    net = (made - DEMAND).cumsum(axis=0)
    assert [row["expected"] for row in fields["stock"]] == pytest.approx(net.ravel(), abs=1e-6)
    cost = changeovers + np.maximum(net, -9 * net).sum()
    assert fields["expected_cost"] == pytest.approx(cost)
    assert len(optimal.runs_frame()) == len(fields["runs"])
    assert "proved optimal" in str(optimal).splitlines()[0]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_export_reads_back_in_a_second_solver(suffix, tmp_path):
    scip = pytest.importorskip("pyscipopt").Model()
    plant = replace(with_first(batch_multiple=20), substitution=Substitution(10, 2))
    result = plan(plant, method="milp", periods=2)
    result.export(path := tmp_path / f"plan{suffix}")
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(result.expected_cost, rel=2e-4)
    assert "made_p2_0" in path.read_text("ascii")


def test_users_can_add_rows(optimal):
    def small_store(model):
        model.store = pyo.Constraint(model.periods, rule=lambda m, t: sum(m.on_hand[:, t]) <= 5)

    result = plan(extend_model=small_store)
    on_hand = result.stock_frame().set_index("period")["expected"].clip(0).groupby("period").sum()
    assert on_hand.max() <= 5 + 1e-6
    assert result.expected_cost > optimal.expected_cost
    with pytest.raises(substock.InfeasibleLimitsError):
        plan(extend_model=lambda model: model.made[NAMES[0], 0].setlb(500))


def test_random_demand_gets_whole_pieces_reasons_and_no_claim_of_optimality():
    stock = dict(zip(NAMES, (0, -12, 400), strict=True))
    first, second = (plan(table=forecast(sd=6.0), stock=stock) for _ in range(2))
    assert first.runs == second.runs
    assert (first.status, first.lower_bound) == ("heuristic", None)
    assert all(run.quantity == round(run.quantity) for run in first.runs)
    reasons = {run.product: run.reason for run in first.runs if run.period == 0}
    assert "no stock for the week's expected demand of 30" in reasons[NAMES[0]]
    assert "backorders of 12" in reasons[NAMES[1]]
    assert NAMES[2] not in {run.product for run in first.runs}
    assert plan(table=forecast(sd=6.0), method="milp").status == "heuristic"


def test_a_higher_least_fill_rate_implies_a_higher_cost_and_is_expected_to_hold():
    table, stock = forecast(np.full((12, 3), 20), sd=8.0), dict.fromkeys(NAMES, 30)
    low, high = (
        plan(with_first(backorder_cost=None, min_fill_rate=rate), table, stock=stock)
        for rate in (0.85, 0.98)
    )
    assert high.products[0].shortage_cost > 3 * low.products[0].shortage_cost
    assert 0.85 <= low.products[0].fill_rate < 0.98 <= high.products[0].fill_rate
    assert any("min_fill_rate" in note for note in high.notes)


def test_an_overloaded_line_gets_a_plan_and_a_warning():
    with pytest.warns(DataWarning, match="overloaded: demand needs 125%.*Falling behind"):
        result = plan(table=forecast(2 * DEMAND), method="heuristic")
    assert result.runs
    assert result.behind
    assert sum(gap.pieces for gap in result.behind) >= 100


def test_a_batch_that_goes_on_says_what_the_next_plan_must_be_told():
    result = plan(with_first(min_batch=150), method="heuristic", batch_made=20)
    assert result.runs[0].quantity == 100
    assert "give batch_made as 120" in result.notes[-1]


def test_a_time_limit_gives_the_best_plan_so_far():
    result = plan(method="milp", time_limit=1e-6)
    assert (result.status, result.lower_bound) == ("time_limit", None)
    assert result.runs


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        (with_first(min_batch=50, max_stock=40), {}, "can never fit under its max_stock"),
        (with_first(min_batch=500), {}, "can never fit: the line makes 400"),
        (with_first(changeover_time=1.5), {}, "longer periods"),
        (PLANT, {"set_up_for": "Anise"}, "Did you mean 'Anis'"),
        (PLANT, {"set_up_for": None, "batch_made": 3}, "needs set_up_for"),
        (PLANT, {"method": "exact"}, "milp"),
        (PLANT, {"time_limit": 0}, "time-limit"),
    ],
)
def test_bad_input_is_named(plant, options, words):
    with pytest.raises(InputError, match=words):
        plan(plant, **options)


def test_an_export_to_another_kind_of_file_overwrites_nothing(optimal, tmp_path):
    (path := tmp_path / "plan.txt").write_text("mine")
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        optimal.export(path)
    assert path.read_text() == "mine"
