"""`fit` keeps each product's mean and variance, warns of what it cannot keep, and makes a plant."""

import json
import runpy
import tomllib
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from formulations.errors import DataWarning, InputError
from formulations.plant.events import build_model
from substock.__main__ import run
from substock.files.plants import read_plant
from substock.fitting import fit

pytestmark = pytest.mark.filterwarnings("ignore::formulations.errors.DataWarning")

EXAMPLES = Path(__file__).parents[3] / "examples"
ORDERS = EXAMPLES / "orders.csv"
COSTS = (
    "product,production_rate,holding_cost,backorder_cost\nwhite,55,0.02,0.4\ncream,55,0.02,0.3\n"
)
WEEKLY_COSTS = COSTS.replace("55,0.02", "385,0.14").replace("0.4", "2.8").replace("0.3", "2.1")


@pytest.fixture
def wide(tmp_path):
    def wide(step=1, **columns):
        lines = [",".join(["date", *columns])]
        for row, cells in enumerate(zip(*columns.values(), strict=True)):
            lines.append(",".join(map(str, [date(2024, 1, 1) + timedelta(step * row), *cells])))
        (tmp_path / "orders.csv").write_text("\n".join(lines))
        return tmp_path / "orders.csv"

    return wide


@pytest.fixture
def costs(tmp_path):
    def costs(text, **columns):
        first, *rest = text.splitlines()
        lines = [",".join([first, *columns]), *(",".join([r, *columns.values()]) for r in rest)]
        (tmp_path / "costs.csv").write_text("\n".join(lines))
        return tmp_path / "costs.csv"

    return costs


def lumpy(rates, size=20, seed=0):
    return size * np.random.default_rng(seed).poisson(rates)


def test_a_small_history_by_hand(tmp_path):
    """Days of 40, 0, 0, 0 have mean 10 and variance 400: orders of one lot of 40."""
    path = tmp_path / "orders.csv"
    path.write_text("date,product,qty\n2024-01-01,A,15\n2024-01-01,A,25\n2024-01-04,A,-7\n")
    result = fit(path)
    (product,) = result.products
    assert (product.demand_rate, product.variance_to_mean, product.order_sizes) == (10, 40, {1: 1})
    assert (result.lot_size, result.returns, result.returned_pieces) == (40, 1, 7)
    assert "1 returns (7 pieces) were left out" in str(result)
    assert "1 return(s), which are no demand" in result.history.readings[0].left_out


@pytest.mark.parametrize("scale", [1, 37, 0.001])
@pytest.mark.parametrize("period", ["day", "week"])
def test_the_model_has_the_observed_mean_and_variance(wide, costs, scale, period):
    sizes = {"white": 13, "cream": 170}
    days = {name: scale * lumpy(np.full(280, 1.5), size, size) for name, size in sizes.items()}
    plant = fit(wide(**days), costs=costs(COSTS.replace("55", "1e6")), period=period).plant
    model = build_model(plant)
    for index, pieces in enumerate(days.values()):
        pieces = pieces.reshape(-1, 7).sum(axis=1) if period == "week" else pieces
        orders = model.options[model.is_demand & (model.options["source"] == index)]
        amounts = orders["taken"] * plant.lot_size
        assert orders["rate"] @ amounts == pytest.approx(pieces.mean(), rel=1e-12)
        assert 1 - 1e-6 < orders["rate"] @ amounts**2 / pieces.var(ddof=1) <= 1.05
        assert len(orders) <= 2
    assert max(plant.products[0].order_sizes) <= 2


def test_a_rare_product_does_not_shrink_the_lot(wide):
    result = fit(wide(A=lumpy(np.full(200, 2), 500), rare=1 * (np.arange(200) == 100)))
    assert result.lot_size >= 400
    assert any("single lots vary more than the demand for rare" in note for note in result.notes)


def test_an_unfinished_week_counts_for_the_mean_only(wide):
    (product,) = fit(wide(A=[1] * 7 + [3] * 7 + [14] * 7 + [10]), period="week").products
    assert product.demand_rate == pytest.approx(136 / 22 * 7)
    assert product.variance_to_mean * product.demand_rate == pytest.approx(2401)


def test_weekly_totals_give_daily_rates_and_the_weekly_ratio(wide):
    weeks = lumpy(np.full(50, 3), 100)
    result = fit(wide(step=7, A=weeks))
    assert (result.period, result.variance_period) == ("day", "week")
    assert result.products[0].demand_rate == pytest.approx(weeks.sum() / 350)
    assert result.products[0].variance_to_mean == pytest.approx(weeks.var(ddof=1) / weeks.mean())
    assert result.periods_frame()["A"].tolist() == weeks.tolist()


def test_steady_demand_and_none_at_all(wide):
    result = fit(wide(A=[5] * 30, B=[0] * 30))
    assert result.lot_size == 1
    assert result.products_frame()["demand_rate"].tolist() == [5, 0]


DAYS = np.arange(364)


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        (np.full(364, 3), []),
        (1 + DAYS / 91, ["trend"]),
        (3 + 2 * np.cos(DAYS / 364 * 4 * np.pi), ["seasonality"]),
        (3 * (DAYS % 7 < 5), ["weekly seasonality"]),
        (3 * (DAYS >= 182), ["late launch"]),
        (9 * (DAYS % 61 == 0), ["thin data"]),
        (
            3 * (DAYS < 182),
            ["the last orders come long before the history ends for A (2024-06-30)"],
        ),
    ],
)
def test_each_pattern_gets_its_own_warning(wide, recwarn, rates, expected):
    notes = fit(wide(A=lumpy(rates))).notes
    assert [note.split(":")[0].split(".")[0] for note in notes] == expected
    assert [warning.category for warning in recwarn] == [DataWarning] * len(expected)


def test_since_and_before_choose_the_days(wide):
    result = fit(wide(A=[9, 9, 1, 3, 9]), since="2024-01-03", before=date(2024, 1, 5))
    assert (result.history.days, result.products[0].demand_rate) == (2, 2)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (COSTS, {}),
        (WEEKLY_COSTS, {"time_unit": "Weeks"}),
        (WEEKLY_COSTS.replace("holding_cost", "Holding cost (EUR per week)"), {}),
        (WEEKLY_COSTS, {"demand_rate": "130"}),
    ],
)
def test_costs_are_brought_to_the_period(costs, text, columns):
    plant = fit(ORDERS, costs=costs(text, **columns), period="day").plant
    white = plant.products[plant.names.index("white")]
    assert plant.time_unit == "day"
    assert (white.production_rate, white.holding_cost, white.backorder_cost) == pytest.approx(
        (55, 0.02, 0.4)
    )


def test_weekly_costs_make_a_weekly_plant_however_the_unit_is_spelt(costs):
    text = WEEKLY_COSTS.replace("_cost\n", "_cost,time_unit\n").replace("2.8", "2.8,WEEK")
    assert fit(ORDERS, costs=costs(text.replace("2.1", "2.1,week."))).plant.time_unit == "week"


def test_weekly_totals_with_costs_in_no_unit_need_the_period(wide, costs):
    orders = wide(step=7, white=[10, 0, 70], cream=[5, 60, 0])
    with pytest.raises(InputError, match="--period day or --period week"):
        fit(orders, costs=costs(COSTS))
    assert fit(orders, costs=costs(COSTS), period="week").plant.products[0].production_rate == 55


def test_an_overloaded_line_and_an_unused_cost_get_warnings(costs):
    with pytest.warns(DataWarning) as caught:
        fit(ORDERS, costs=costs(COSTS.replace("55", "30"), scrap_cost="80"))
    messages = " ".join(str(warning.message) for warning in caught)
    assert "'scrap_cost' is not used" in messages
    assert "taken per day, the plant is unstable" in messages


@pytest.mark.parametrize(
    ("text", "columns", "options", "message"),
    [
        (COSTS.replace("cream", "ivory"), {}, {}, "no row for 'cream'.*--only"),
        (COSTS + "white,1,1,1\n", {}, {}, "line 4.*twice"),
        (COSTS, {"time_unit": "shift"}, {}, "no fixed length"),
        (COSTS, {}, {"period": "year"}, "day, week"),
        (COSTS, {}, {"lot_size": 0}, "--lot-size"),
        (COSTS, {}, {"since": "2030-01-01"}, "--since.*2024-12-29"),
        (COSTS, {}, {"before": "03/04/2024"}, "no clear date"),
        (COSTS, {}, {"before": "2024-01-02"}, "less than two whole days"),
    ],
)
def test_bad_input_is_refused(costs, text, columns, options, message):
    with pytest.raises(InputError, match=message):
        fit(ORDERS, costs=costs(text, **columns), **options)


def test_too_many_products_are_refused(tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text("date,sku\n" + "".join(f"2024-01-0{1 + k % 2},P{k}\n" for k in range(1001)))
    with pytest.raises(InputError, match=r"1,001 products.*--only"):
        fit(path)
    assert len(fit(path, only=["P1", "P2"]).products) == 2


@pytest.mark.parametrize("name", ["plant.toml", "plant.csv", "plant.xlsx"])
def test_the_command_writes_a_plant_that_reads_back(tmp_path, costs, capsys, name):
    sheet = costs(COSTS)
    arguments = ["fit", ORDERS, "--costs", sheet, "--out", tmp_path / name, "--json"]
    assert run(list(map(str, arguments))) == 0
    fields, plant = json.loads(capsys.readouterr().out), read_plant(tmp_path / name)
    assert (fields["period"], fields["lot_size"]) == (plant.time_unit, plant.lot_size)
    for listed, product in zip(fields["products"], plant.products, strict=True):
        assert listed["demand_rate"] == pytest.approx(product.demand_rate, rel=1e-14)
        assert {int(k): p for k, p in listed["order_sizes"].items()} == product.order_sizes


def test_without_costs_the_demand_is_written(tmp_path):
    fit(ORDERS).write(tmp_path / "demand.toml")
    data = tomllib.loads((tmp_path / "demand.toml").read_text())
    assert set(data["products"][0]) == {"name", "demand_rate", "order_sizes"}


def test_conversions_are_never_dropped_in_writing(tmp_path, costs):
    result = fit(ORDERS, costs=costs(COSTS), conversions=EXAMPLES / "conversions.csv")
    with pytest.raises(InputError, match="cannot hold the conversions"):
        result.write(tmp_path / "plant.csv")
    result.write(tmp_path / "plant.toml")
    assert read_plant(tmp_path / "plant.toml") == result.plant


def test_the_command_does_not_overwrite_its_input(wide, capsys):
    path = wide(A=[1, 5])
    assert run(["fit", str(path), "--out", str(path)]) == 2
    assert "one of the inputs" in capsys.readouterr().err


def test_the_example_history_is_what_its_script_makes():
    lines = runpy.run_path(str(EXAMPLES / "make_orders.py"))["order_lines"]()
    assert ORDERS.read_text().splitlines()[1:] == [",".join(map(str, line)) for line in lines]
