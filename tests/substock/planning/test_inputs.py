"""From the user's tables to the arrays of a plan."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import substock
from substock import DataWarning, InputError, Plant, Product
from substock.files.calendars import read_calendar
from substock.files.plan_tables import read_levels, read_open_orders
from substock.planning.inputs import read_inputs

WEEKLY = Plant([Product(name, None, 500, 1, 9) for name in "AB"], time_unit="week")
DAILY = replace(WEEKLY, time_unit="day")
MONDAY = datetime.date(2024, 4, 1)


def lines(count, step="7D", start=MONDAY, a=70, b=140, **more):
    dates = pd.date_range(start, periods=count, freq=step)
    both = [
        pd.DataFrame({"product": p, "date": dates, "quantity": q, **more})
        for p, q in (("A", a), ("B", b))
    ]
    return pd.concat(both, ignore_index=True)


def table(headers, *rows):
    return pd.DataFrame(rows, columns=headers.split(","))


HISTORY = lines(13, start="2024-01-01", a=np.random.default_rng(0).poisson(100, 13))


def test_a_forecast_without_sd_is_known_demand_and_sets_the_dates():
    inputs = read_inputs(WEEKLY, forecast=lines(3, a=[5, 0, 7.5]), stock={"A": 1, "B": -2})
    assert inputs.demand.mean.tolist() == [[5, 140], [0, 140], [7.5, 140]]
    assert (inputs.period, inputs.periods, inputs.dates[0]) == ("week", 3, MONDAY)
    assert inputs.stock.tolist() == [1, -2]
    assert inputs.demand.is_known(3)
    assert "taken as known" in inputs.notes[0]


def test_a_history_gives_the_same_demand_as_the_forecast_made_from_it():
    own = substock.forecast(HISTORY, 8)
    for tables in ({"history": HISTORY}, {"forecast": own}):
        inputs = read_inputs(WEEKLY, **tables)
        assert inputs.dates == own.dates
        assert pytest.approx(own.quantity) == inputs.demand.mean[:8].T
        assert pytest.approx(own.sd) == inputs.demand.sd[:8].T


def test_the_history_supplies_the_sd_and_the_products_that_a_forecast_lacks():
    own = lines(4, a=[100, 400, 0, 100]).query("product == 'A'")
    inputs = read_inputs(WEEKLY, forecast=own, history=HISTORY)
    assert pytest.approx(np.array([[100, 400, 0, 100], [140] * 4])) == inputs.demand.mean.T
    usual, larger, none, _ = inputs.demand.sd[:, 0]
    assert usual == pytest.approx(substock.forecast(HISTORY, 4).sd[0].mean(), rel=0.1)
    assert (none, 2 * usual < larger < 4 * usual) == (0, True)
    assert any("does not have B" in note for note in inputs.notes)


@pytest.mark.parametrize(
    ("plant", "forecast", "options", "mean", "sd"),
    [
        (WEEKLY, lines(14, "D", sd=2), {}, [490] * 2, [28**0.5] * 2),
        (WEEKLY, lines(10, "B", sd=2), {}, [350] * 2, [20**0.5] * 2),
        (DAILY, lines(2, sd=7), {}, [10] * 14, [7**0.5] * 14),
        (DAILY, lines(5, "B", sd=1), {}, [70] * 5 + [0] * 2, [1] * 5 + [0] * 2),
        (WEEKLY, lines(2, "MS", a=[300, 620]), {"periods": 5}, [70] * 4 + [120], [0] * 5),
        (WEEKLY, lines(3, a=[7, 14, 70]), {"start": "2024-04-02"}, [8, 22], [0] * 2),
        (WEEKLY, lines(3, a=[7, 14, 70]), {"start": "2024-04-08"}, [14, 70], [0] * 2),
        (WEEKLY, lines(1), {}, [70], [0]),
    ],
)
def test_a_forecast_is_moved_into_the_plans_periods(plant, forecast, options, mean, sd):
    inputs = read_inputs(plant, forecast=forecast, **options)
    assert inputs.demand.mean[: inputs.periods, 0] == pytest.approx(mean)
    assert inputs.demand.sd[: inputs.periods, 0] == pytest.approx(sd)


def test_open_orders_use_up_the_forecast_and_overdue_ones_are_backorders():
    orders = table(
        "product,due date,quantity",
        *[("A", "2024-03-29", 15), ("A", "2024-04-02", 20), ("A", "2024-04-07", 15)],
        *[("B", "2024-04-08", 500), ("B", "2031-01-01", 9)],
    )
    inputs = read_inputs(WEEKLY, forecast=lines(2, sd=10), orders=orders, stock="A=5,B=3")
    assert inputs.stock.tolist() == [-10, 3]
    assert inputs.demand.mean.tolist() == [[70, 140], [70, 500]]
    assert inputs.demand.firm.tolist() == [[35, 0], [0, 500]]
    assert inputs.demand.sd == pytest.approx(np.array([[50**0.5, 10], [10, 0]]))


@pytest.mark.parametrize(
    ("orders", "pieces"),
    [
        (table("Order date,Item,Ship by,Ordered", ("2024-03-01", "A", "2024-04-03", 10)), [10]),
        (table("Item,Due date,Quantity,Delivered", ("A", "2024-04-03", 10, 4)), [6]),
        (table("Item,Due,Ordered,Shipped,Open qty", ("A", "2024-04-03", 10, 4, 6)), [6]),
        (table("product,date,quantity"), []),
    ],
)
def test_an_order_counts_when_it_is_due_and_for_what_is_open(orders, pieces):
    found = read_open_orders(orders, "AB")
    assert found.quantities.tolist() == pieces
    assert (found.days == np.datetime64("2024-04-03")).all()
    assert read_inputs(WEEKLY, forecast=lines(2), orders=orders).demand.firm.sum() == sum(pieces)


def test_without_a_table_demand_is_the_plants_in_the_plans_period():
    product = Product("A", 10, 100, 1, 9, order_sizes={1: 0.5, 3: 0.5})
    inputs = read_inputs(Plant([product], lot_size=2, time_unit="day"), period="week")
    assert (inputs.dates, inputs.demand.mean[0, 0]) == (None, 70)
    assert inputs.demand.sd[0, 0] ** 2 == pytest.approx(70 / 4 * (4 + 36) / 2)


def test_a_history_may_hold_other_products_or_lack_a_new_one():
    with pytest.warns(DataWarning, match="does not have them: 'C'"):
        read_inputs(WEEKLY, history=pd.concat([HISTORY, HISTORY[:13].assign(product="C")]))
    inputs = read_inputs(WEEKLY, history=HISTORY[:13])
    assert not inputs.demand.mean[:, 1].any()
    assert any("no order for B" in note for note in inputs.notes)


@pytest.mark.parametrize(
    "calendar",
    [
        table(
            "day,share",
            ("Mon-Thu", 1),
            ("Friday", "50%"),
            ("Sat-Sun", 0),
            ("2024-04-08 to 2024-04-09", 0),
        ),
        table(
            "weekday,date,hours",
            *[("Fr", None, 12), ("Samstag", None, 0), ("Sonntag", None, 0)],
            *[(None, datetime.date(2024, 4, 8), 0), (None, datetime.date(2024, 4, 9), 0)],
        ),
        substock.Source(
            table("day,share", ("Fri", 0.5), ("Sa-So", 0), ("08.04.2024 - 09.04.2024", 0)),
            day_first=True,
        ),
        {"fri": 0.5, "sat": 0, "sun": 0, "2024-04-08": 0, datetime.date(2024, 4, 9): 0},
    ],
)
def test_a_calendar_gives_each_periods_working_time(calendar):
    days = read_inputs(DAILY, forecast=lines(10, "D"), calendar=calendar).working_time
    assert days[:10].tolist() == [1, 1, 1, 1, 0.5, 0, 0, 0, 0, 1]
    weeks = read_inputs(WEEKLY, forecast=lines(3), calendar=calendar).working_time
    assert 7 * weeks[:3] == pytest.approx([4.5, 2.5, 4.5])
    assert read_calendar(read_calendar(calendar).to_dict()) == read_calendar(calendar)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"forecast": lines(4).drop(index=6)}, "gap: product 'B' has no quantity for 2024-04-15"),
        ({"forecast": lines(5).drop(index=[2, 7])}, "gap: product 'A' has no .* 2024-04-15"),
        ({"forecast": lines(14, "D").drop(index=3)}, "gap: product 'A' has no .* 2024-04-04"),
        ({"forecast": lines(3, a=[1, None, 1])}, "blank|gap"),
        ({"forecast": lines(3, a=[1, -4, 1])}, "-4"),
        ({"forecast": lines(3, sd=-1)}, "-1"),
        ({"forecast": lines(3), "periods": 5}, "ends before .* --periods 3"),
        ({"forecast": lines(3), "start": "2024-03-25"}, "begins on 2024-04-01"),
        ({"forecast": lines(3)[:3]}, "no row for 'B'"),
        ({"forecast": lines(3).replace("B", "Bb")}, "'Bb'"),
        ({"forecast": pd.concat([lines(3), lines(1)])}, "second forecast for 2024-04-01"),
        ({"history": HISTORY.replace("B", "Bb")}, "no line for product 'B'.*'Bb'"),
        ({"history": lines(3)}, "too short"),
        ({"history": HISTORY, "orders": lines(1).replace("B", "C")}, "'C'"),
        ({"history": HISTORY, "stock": {"A": 1, "B": 1, "C": 1}}, "'C'"),
        ({"history": HISTORY, "orders": lines(1).rename(columns={"date": "order date"})}, "due"),
        ({"history": HISTORY, "stock": {"A": 1}}, "nothing is given for 'B'"),
        ({"history": HISTORY, "stock": {"A": 1, "B": float("nan")}}, "'B'"),
        ({"history": HISTORY, "stock": [1, 2]}, "the stock is a list"),
        ({"history": HISTORY, "calendar": {"Mon": 8}}, "share of 'Mon' is 8"),
        ({"history": HISTORY, "calendar": {"Someday": 1}}, "no weekday or date"),
        ({"history": HISTORY, "calendar": {"03/04/2024": 1}}, "could be 2024-03-04 or 2024-04-03"),
        ({"history": HISTORY, "calendar": {"Mon-Fri": 1, "Fri": 0}}, "already given"),
        ({"history": HISTORY, "period": "month"}, "'month'"),
        ({}, "demand for product 'A' is not known"),
    ],
)
def test_bad_input_is_named(given, words):
    with pytest.raises(InputError, match=words):
        read_inputs(WEEKLY, **given)


def test_a_time_unit_that_is_not_named_is_taken_from_the_data_and_said():
    unnamed = Plant(WEEKLY.products)
    inputs = read_inputs(unnamed, forecast=lines(9, "D"))
    assert (inputs.period, "taken to be per day" in inputs.notes[0]) == ("day", True)
    assert read_inputs(unnamed, history=HISTORY).period == "week"
    with pytest.raises(InputError, match="'shift'"):
        read_inputs(replace(unnamed, time_unit="shift"), history=HISTORY)


def test_a_line_that_would_work_on_days_without_orders_is_pointed_out():
    def is_noted(**given):
        return any("give a calendar" in note for note in read_inputs(DAILY, **given).notes)

    assert is_noted(history=lines(30, "B"))
    assert not is_noted(history=lines(30, "B"), calendar={"Sat-Sun": 0})
    assert not is_noted(history=lines(30, "D"))


def test_levels_come_in_the_plants_order_and_must_make_sense():
    levels = table("sku,reorder point,maximum", ("B", 5, 9), ("A", 0, 3))
    assert np.array(read_levels(levels, "AB")).tolist() == [[0, 5], [3, 9]]
    for wrong, words in [
        (levels[:1], "no levels for 'A'"),
        (levels.replace(9, 4), "above its max"),
    ]:
        with pytest.raises(InputError, match=words):
            read_levels(wrong, "AB")
