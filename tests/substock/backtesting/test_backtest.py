"""A replay keeps honest books, agrees with the model on its own orders, and sees no future."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from formulations.errors import DataWarning, InputError
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant import Line, Plant, Product, Substitution, Wip
from formulations.plant.events import StaticLevels, build_model
from formulations.policies.table import TablePolicy
from heuristics.rules.first_come import first_come_policy
from substock.__main__ import run
from substock.backtesting import backtest
from substock.files.history import History
from substock.files.plants import write_plant
from substock.solving.pipeline import solve

pytestmark = pytest.mark.filterwarnings("ignore::formulations.errors.DataWarning")

START = date(2024, 1, 1)
PLANT = Plant(
    [Product("A", 3, 10, 0.02, 0.2), Product("B", 3, 10, 0.02, 0.05, order_sizes={1: 0.8, 2: 0.2})],
    Substitution(50, 0.1),
    lot_size=10,
    time_unit="day",
)


def history_of(names, days, lines):
    """`lines` are (day, product position, pieces)."""
    times, products, pieces = np.array(sorted(lines), float).T
    times = np.datetime64(START) + (times * 86_400).astype("timedelta64[s]")
    end = START + timedelta(days)
    return History(
        "orders", tuple(names), times, products.astype(np.int32), pieces, START, end, "day"
    )


def model_orders(plant, days, seed=0):
    generator, model = np.random.default_rng(seed), build_model(plant)
    lines = [
        (time, order["source"], order["taken"] * plant.lot_size)
        for order in model.options[model.is_demand]
        for time in generator.uniform(0, days, generator.poisson(order["rate"] * days))
    ]
    return history_of(plant.names, days, lines)


def one_level(plant, level, share=1.0):
    """Make the only product, for `share` of the time, while it is below `level` lots."""
    model, states = build_model(plant), np.arange(-200, level + 1, dtype=np.int32)[:, None]
    choices, make = idle_choices(model, len(states)), len(model.options) - 1
    choices[:-1, -1] = make
    split = share * model.controlled
    mixed = dict.fromkeys(range(len(states) - 1), split) if share < 1 else {}
    return TablePolicy(plant, states, Decisions(choices, mixed), states[-1])


def base_stocks(plant):
    return first_come_policy(plant, build_model(plant), is_geometric=False).hedging_point.tolist()


@pytest.fixture(scope="module")
def result():
    return backtest(PLANT, model_orders(PLANT, 40_000), seeds=2, method="iteration")


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("Weeks", 7), ("hour", 1 / 24)])
@pytest.mark.parametrize("lost", [False, True])
def test_the_books_by_hand_in_any_time_unit(unit, days, lost):
    """A line too slow to finish a lot: 20 pieces last 2 days, 13 last 4, and 2 are short for 4."""
    shortage = {"lost_sale_cost": 5} if lost else {"backorder_cost": 5 * days}
    product = Product("A", 1e-12 * days, 1e-9 * days, 1 * days, **shortage)
    plant = Plant([product], lot_size=10, time_unit=unit)
    history = history_of("A", 10, [(2, 0, 7), (3, 0, -4), (6, 0, 15)])
    rule = backtest(plant, history, policy=one_level(plant, 2), seeds=2).rules[0]
    assert rule.average_cost / days == pytest.approx((92 + (10 if lost else 40)) / 10)
    assert rule.fill_rate == pytest.approx(20 / 22)
    assert rule.end_stock == {"A": 0 if lost else -2}
    assert rule.products[0].lost_sales / days == pytest.approx(0.2 * lost)


def test_the_models_own_orders_cost_what_the_model_says(result):
    rules = {rule.name: rule for rule in result.rules}
    assert list(rules) == ["policy", "conversions-off", "no-conversions", "fcfs"]
    plain = solve(PLANT.without_conversions(), method="iteration", tolerance=1e-4)
    # One history of 22,000 orders leaves a standard error of about 2%.
    assert rules["policy"].average_cost == pytest.approx(result.solution.average_cost, rel=0.06)
    assert rules["no-conversions"].average_cost == pytest.approx(plain.average_cost, rel=0.06)
    for replayed, exact in zip(rules["policy"].products, result.solution.products, strict=True):
        assert replayed.fill_rate == pytest.approx(exact.fill_rate, abs=0.02)
    assert rules["conversions-off"].costs["conversion"] == 0 < rules["policy"].costs["conversion"]
    assert rules["fcfs"].extra_cost > 0


def test_every_piece_is_accounted_for(result):
    for rule in result.rules:
        for product, ordered in zip(rule.products, result.history.totals(), strict=True):
            came = (product.produced + product.converted_in - product.converted_out) * 40_000
            change = rule.end_stock[product.name] - rule.start_stock[product.name]
            assert change == pytest.approx(came - ordered, abs=1e-6)


def test_the_tables_agree_with_the_rules(result):
    assert result.rules_frame()["average_cost"].tolist() == [r.average_cost for r in result.rules]
    assert (
        result.products_frame().loc[("fcfs", "B"), "on_hand"] == result.rules[3].products[1].on_hand
    )
    stock = result.stock_frame().query("rule == 'policy' and product == 'A'")
    assert stock["time"].iloc[[0, -1]].dt.date.tolist() == [START, result.history.end]
    assert stock["net_stock"].iloc[0] == result.solution.hedging_point["A"]


def test_base_stocks_match_the_closed_form():
    """With unit orders, a product's lots on order are geometric with p = λ / (μ − Σλ + λ)."""
    plant = Plant([Product("A", 0.5, 1, 1, 20), Product("B", 0.2, 1, 1, 9)])
    expected = [int(np.log(1 / 21) / np.log(0.5 / 0.8)), int(np.log(1 / 10) / np.log(0.2 / 0.5))]
    assert base_stocks(plant) == expected
    floor = Plant([Product("A", 0.5, 1, 1, 0.1, min_fill_rate=0.9)])
    assert base_stocks(floor) == [4]  # 1 − 0.5⁴ is the first above 0.9


def test_with_one_product_the_base_stock_rule_is_the_policy():
    plant = Plant([Product("A", 5, 10, 1, 9)], lot_size=10, time_unit="day")
    policy = one_level(plant, base_stocks(plant)[0])
    result = backtest(plant, model_orders(plant, 500), policy=policy, seeds=3)
    assert result.rules[1].seed_costs == pytest.approx(result.rules[0].seed_costs, rel=1e-9)
    assert len(set(result.rules[0].seed_costs)) == 3
    assert "cannot be told apart" in result.verdict


def test_split_time_and_static_production_run_at_their_rates():
    """Both make at rate 1 below 3 lots, so the fill rate is 1 − 0.5³."""
    plant = Plant([Product("A", 0.5, 1, 1, 9)], time_unit="day")
    fast = Plant([Product("A", 0.5, 2, 1, 9)], time_unit="day")
    levels, states = StaticLevels(base_stock=(3,)), np.array([[3]], np.int32)
    table = Decisions(idle_choices(build_model(plant, levels), 1))
    for policy in (one_level(fast, 3, 0.5), TablePolicy(plant, states, table, states[0], levels)):
        result = backtest(policy.plant, model_orders(plant, 20_000), policy=policy, seeds=2)
        assert result.rules[0].fill_rate == pytest.approx(0.875, abs=0.02)


def test_a_loss_is_reported():
    plant = Plant([Product("A", 0.5, 1, 1, 9)], time_unit="day")
    result = backtest(plant, model_orders(plant, 500), policy=one_level(plant, 30), seeds=3)
    assert result.rules[1].extra_cost < 0
    assert str(result).startswith("The policy loses")


def test_the_verdict_is_against_the_usual_rule_and_names_missed_floors(result):
    assert result.rival.name == "fcfs"
    assert "less than the usual rule: base stock" in result.verdict
    assert "Conversions saved" in result.verdict
    plant = Plant([Product("A", 0.5, 1, 1, 9, min_fill_rate=0.99)], time_unit="day")
    short = backtest(plant, model_orders(plant, 500), policy=one_level(plant, 1), seeds=3)
    assert "It missed the fill-rate floor of A (" in short.verdict
    assert "against 99%" in short.to_dict()["policies"][0]["missed_limits"][0]


def test_a_backlog_of_part_of_a_lot_is_made():
    """With no base stock, an order for a fifth of a lot would otherwise wait for ever."""
    plant = Plant([Product("A", 1, 1000, 1, 9)], lot_size=15, time_unit="day")
    policy = one_level(plant, 0)
    rule = backtest(plant, history_of("A", 10, [(1, 0, 3)]), policy=policy, seeds=2).rules[0]
    assert rule.end_stock == {"A": 12}
    assert [policy.decide({"A": pieces}).produce for pieces in (-3, 0)] == ["A", None]


def test_a_line_with_changeovers_costs_what_the_model_says():
    products = [Product("A", 0.3, 1, 1, 9), Product("B", 0.3, 1, 1, 5)]
    plant = Plant(products, line=Line(1, 5, 3), time_unit="day")
    result = backtest(plant, model_orders(plant, 100_000), seeds=2, method="iteration")
    own, solution = result.rules[0], result.solution
    assert [rule.name for rule in result.rules] == ["policy", "cyclic", "min-max"]
    assert own.average_cost == pytest.approx(solution.average_cost, rel=0.04)
    assert own.costs["changeover"] == pytest.approx(solution.costs["changeover"], rel=0.03)
    assert own.line.changing == pytest.approx(solution.line.changing, rel=0.03)
    assert result.rival.extra_cost > 0


def test_a_split_fits_only_the_earlier_orders():
    earlier = [(day + 0.5, 0, 10) for day in range(0, 100, 4)]
    later = [(100, 0, 30), (110, 1, 25)]
    with pytest.warns(DataWarning, match="no order before 2024-04-10 for B"):
        result = backtest(
            PLANT, history_of("AB", 150, earlier + later), split="2024-04-10", method="iteration"
        )
    assert [product.demand_rate for product in result.plant.products] == [2.5, 0.1]
    assert (result.history.days, result.history.totals().tolist()) == (50, [30, 25])
    assert all(rule.end_stock["B"] > -10 for rule in result.rules[2:])


def test_a_plant_without_a_time_unit_is_matched_to_the_history():
    plant = Plant([Product("A", 7, 14, 1, 9)])
    history = history_of("A", 70, [(day, 0, 1) for day in range(70)])
    with pytest.warns(DataWarning, match="matches the history per week"):
        assert backtest(plant, history, policy=one_level(plant, 1)).days_per_time_unit == 7
    with pytest.warns(DataWarning, match="Check its time unit"):
        backtest(plant, history, policy=one_level(plant, 1), period="day")


TWO_ECHELONS = Plant([Product("A", 1, None, 1, 2, finishing_rate=2, revenue=9)], wip=Wip(2, 1))


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        (replace(PLANT, time_unit="shift"), {}, "'shift'.*--period"),
        (PLANT, {"period": "week"}, "time_unit is 'day'"),
        (PLANT, {"split": "2023-01-01"}, "leaves nothing on one side"),
        (PLANT, {"split": "2024-01-09"}, "no order for the plant's products"),
        (PLANT, {"seeds": 1}, "--seeds"),
        (replace(PLANT, lot_size=1e-6), {}, "limit is 2,000,000"),
        (Plant([Product("Z", 1, 2, 1, 1)]), {}, "none of the plant's Z"),
        (PLANT, {"policy": one_level(Plant([Product("A", 1, 2, 1, 1)]), 1)}, "another plant"),
        (TWO_ECHELONS, {}, "two echelons"),
    ],
)
def test_bad_input_is_refused(plant, options, message):
    with pytest.raises(InputError, match=message):
        backtest(plant, history_of("AB", 10, [(1, 0, 30), (2, 1, 20)]), **options)


def test_the_command_is_repeatable(tmp_path, capsys):
    write_plant(PLANT, tmp_path / "plant.toml")
    (tmp_path / "orders.csv").write_text("when;A;B\n01.02.2024;12;3,5\n09.02.2024;7;30\n")
    files = [str(tmp_path / name) for name in ("plant.toml", "orders.csv")]
    outputs = []
    for seed in "001":
        options = ["--day-first", "--json", "--method", "iteration", "--seed", seed]
        assert run(["backtest", *files, *options]) == 0
        outputs.append(json.loads(capsys.readouterr().out))
    assert (outputs[0]["orders"], outputs[0]["last_day"]) == (4, "2024-02-09")
    assert outputs[0]["policies"] == outputs[1]["policies"] != outputs[2]["policies"]
