"""Changeovers come from a product's own columns, from rows of pairs, or from a matrix."""

import json
from pathlib import Path

import pandas as pd
import pytest

from substock import Changeover, DataWarning, InputError, Source, fit, read_plant
from substock.__main__ import run

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*single lots vary")

HISTORY = Path(__file__).parent / "inputs" / "history_clean.csv"
PRODUCTS = pd.DataFrame(
    {"product": ["A", "B"], "demand_rate": [10, 20], "production_rate": 90, "holding_cost": 1}
).assign(backorder_cost=9, time_unit="day")
TIMES = {Changeover("A", "B", 0.25), Changeover("B", "A", 0.5)}
BOTH = {Changeover("A", "B", 0.25, 100), Changeover("B", "A", 0.5, 400)}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "pairs.csv").write_text(text, encoding="utf-8")
        return set(
            read_plant(PRODUCTS, changeovers=Source(tmp_path / "pairs.csv", **options)).changeovers
        )

    return read


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return path


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("from,to,time,cost\nA,B,0.25,100\nB,A,0.5,400\nA,A,0,0\n", BOTH),
        ("To SKU,From SKU,Setup time (min),Setup cost\nB,A,360,€100\nA,B,720,€400\n", BOTH),
        ("Von;Nach;Rüstzeit (Std.)\nA;B;6\nB;A;12\n", TIMES),
        ("Kutoka,Kwenda,time\nA,B,0.25\nB,A,0.5\n", TIMES),
        ("setup time,A,B\nA,0,0.25\nB,0.5,0\n", TIMES),
        ("Changeover hours\nfrom \\ to,A,B\nA,-,6\nB,12,x\n", TIMES),
        ("time: to/from,A,B\nA,,0.5\nB,0.25,\n", TIMES),
        (",A,B\nA,,$100\nB,$400,\n", {Changeover(c.source, c.target, cost=c.cost) for c in BOTH}),
    ],
    ids=range(8),
)
def test_rows_and_matrices_give_the_same_pairs(read, text, right):
    assert read(text) == right


def test_a_matrix_that_does_not_say_what_it_holds_gets_a_warning(read):
    matrix = "from,A,B\nA,0,0.25\nB,0.5,0\n"
    with pytest.warns(DataWarning, match="taken for times.*--column changeovers:matrix=cost"):
        assert read(matrix) == TIMES
    assert Changeover("B", "A", cost=0.25) in read(matrix, columns={"matrix": "cost", "rows": "to"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,time\nA,BB,1\n", "line 2.*Did you mean 'B'"),
        ("time,A,C\nA,,1\nB,1,\n", "line 2, column 'C'.*'C'"),
        ("from,to,time\nA,B,-1\n", "line 2.*time is -1"),
        ("time,A,B\nA,,1\nB,-1,\n", "line 3, column 'A'.*time is -1"),
        ("from,to,time\nA,B,1\nA,B,1\n", "line 3.*'A' to 'B' appears twice"),
        ("time,A,B\nA,,1\nA,,2\n", "line 3.*appears twice"),
        ("line,from,to,time\nL1,A,B,1\nL2,A,B,2\n", "appears twice.*--where changeovers:"),
        ("from,to,time\nA,,1\n", "'to' is empty"),
        ("from,to,note\nA,B,1\n", "no column is clearly the time"),
    ],
    ids=range(9),
)
def test_a_faulty_table_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"pairs\.csv.*{message}"):
        read(text)


def test_a_workbook_may_have_a_matrix_of_times_and_one_of_costs(tmp_path):
    times = pd.DataFrame({"from": ["A", "B"], "A": [0, 0.5], "B": [0.25, 0]})
    sheets = {"Setup times": times, "Setup costs": times.assign(A=[0, 400], B=[100, 0])}
    assert (
        set(read_plant(workbook(tmp_path / "a.xlsx", products=PRODUCTS, **sheets)).changeovers)
        == BOTH
    )


def test_times_in_units_of_capacity_are_converted(tmp_path):
    """As lot-sizing models export them: every pair again for every period."""
    pairs = pd.DataFrame(
        [
            (a, b, k, time, cost)
            for k in (1, 2)
            for a, b, time, cost in [("A", "B", 1, 100), ("B", "A", 2, 400)]
        ],
        columns=["MaterialIdFrom", "MaterialIdTo", "PlanningPeriod", "SetupTime", "SetupCost"],
    )
    capacity = pd.DataFrame({"PlanningBuckets": "1 WEEK", "CapacityPerPeriod": [28, 28]})
    book = workbook(tmp_path / "a.xlsx", capacity=capacity, setup_matrix=pairs)
    with pytest.warns(DataWarning, match="units of capacity.*--unit changeovers:time=1"):
        assert set(read_plant(PRODUCTS, changeovers=book).changeovers) == BOTH
    assert (
        read_plant(PRODUCTS, changeovers=Source(book, units={"time": 1})).changeovers[0].time == 1
    )


def test_a_time_with_a_unit_needs_the_plants(tmp_path):
    with pytest.raises(InputError, match="the rates name no time unit"):
        read_plant(PRODUCTS.drop(columns="time_unit").assign(**{"setup time (min)": 30}))


def test_fit_carries_the_columns_and_pairs_over_in_its_own_period(tmp_path, capsys):
    extras = {"Setup time": 0.7, "Setup cost": 50, "min_batch": 30, "batch_multiple": 5}
    costs = PRODUCTS.assign(**extras, max_stock=500, min_fill_rate=0.9)
    costs.to_csv(tmp_path / "costs.csv", index=False)
    (tmp_path / "pairs.csv").write_text("from,to,time\nA,B,1.4\n")
    tables = ["--costs", tmp_path / "costs.csv", "--changeovers", tmp_path / "pairs.csv"]
    arguments = ["fit", HISTORY, *tables, "--period", "week", "--out", tmp_path / "plant.toml"]
    assert run([*map(str, arguments), "--json"]) == 0
    read = json.loads(capsys.readouterr().out)["read"]
    assert [one["table"] for one in read] == ["history", "costs", "changeovers"]
    plant = read_plant(tmp_path / "plant.toml")
    first = plant.products[0]
    assert (first.changeover_time, plant.changeovers[0].time) == pytest.approx((0.1, 0.2))
    assert (first.changeover_cost, first.min_batch, first.batch_multiple) == (50, 30, 5)
    assert (first.max_stock, first.min_fill_rate) == (500, 0.9)
    fit(HISTORY, costs=costs).write(tmp_path / "plant.csv")
    assert read_plant(tmp_path / "plant.csv").products[1].changeover_time == 0.7


def test_the_advice_about_a_sheet_beside_the_products_reaches_it(tmp_path, capsys):
    matrix = pd.DataFrame({"from": ["A", "B"], "A": [0, 400], "B": [100, 0]})
    book = workbook(tmp_path / "a.xlsx", costs=PRODUCTS, changeovers=matrix)
    arguments = ["fit", HISTORY, "--costs", book, "--out", tmp_path / "plant.toml"]
    assert run([*map(str, arguments), "--column", "changeovers:matrix=cost"]) == 0
    assert Changeover("A", "B", cost=100) in read_plant(tmp_path / "plant.toml").changeovers
