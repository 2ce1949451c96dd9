"""`backtest` with `replan`."""

import json

import numpy as np
import pandas as pd
import pytest

import substock
from substock import InputError, Line, Plant, Product

NAMES = ("A", "B")
PLANT = Plant([Product(n, None, 90, 1, 9) for n in NAMES], line=Line(0.05, 80), time_unit="week")
DATES = pd.date_range("2024-01-01", periods=28, freq="7D")
ORDERS = np.random.default_rng(0).poisson([40, 20], (len(DATES), 2))
FIRST = 16


def history(orders=ORDERS):
    return pd.DataFrame(orders, columns=NAMES).assign(date=DATES[: len(orders)])


def replay(orders=ORDERS, **options):
    options = {"split": DATES[FIRST].date(), "replan": "week"} | options
    return substock.backtest(PLANT, history(orders), **options)


@pytest.fixture(scope="module")
def result():
    return replay()


def test_the_replay_is_what_a_user_of_plan_would_get(result):
    stock, set_up, costs = np.zeros(2), "A", []
    for t in range(FIRST, len(DATES)):
        today = dict(zip(NAMES, stock, strict=True))
        plan = substock.plan(PLANT, history=history(ORDERS[:t]), stock=today, set_up_for=set_up)
        runs = [run for run in plan.runs if run.period == 0]
        for run in runs:
            stock[NAMES.index(run.product)] += run.quantity
            set_up = run.product
        stock -= ORDERS[t]
        changeovers = sum(run.changeover_from is not None for run in runs)
        costs.append(80 * changeovers + np.maximum(stock, -9 * stock).sum())
    assert result.policies[0].period_costs == pytest.approx(costs)


def test_changing_later_orders_never_changes_an_earlier_plan(result):
    changed, since = ORDERS.copy(), 5
    changed[FIRST + since :] = [[5, 60]]
    for before, after in zip(result.policies, replay(changed).policies, strict=True):
        made = [
            np.diff(policy.stock, axis=0, prepend=0) + orders[FIRST:]
            for policy, orders in ((before, ORDERS), (after, changed))
        ]
        assert made[0][: since + 1] == pytest.approx(made[1][: since + 1])
        assert made[0][since + 1 :] != pytest.approx(made[1][since + 1 :])


def test_hindsight_is_below_every_policy_and_the_first_line_gives_the_saving(result):
    fields = json.loads(json.dumps(result.to_dict()))
    costs = {policy["name"]: policy["average_cost"] for policy in fields["policies"]}
    assert list(costs) == ["plan", "min-max", "top-up"]
    assert 0.5 * costs["plan"] < fields["hindsight"] < costs["plan"] < costs["min-max"]
    share = 1 - costs["plan"] / costs["min-max"]
    assert f"({share:.0%}) against min-max, with a fill rate of" in str(result).splitlines()[0]
    assert len(result.stock_frame()) == 3 * 2 * (len(DATES) - FIRST)


def test_the_users_levels_are_the_rival():
    levels = pd.DataFrame({"product": NAMES, "min": [-1e6, -1e6], "max": [0, 0]})
    found = replay(levels=levels, split=DATES[-3].date())
    never_made = found.policies[1]
    assert "against your levels" in found.verdict
    assert never_made.fill_rate == 0
    assert never_made.average_cost == pytest.approx(9 * ORDERS[-3:].cumsum(axis=0).sum() / 3)


def test_a_time_limit_shortens_the_replay_for_every_policy():
    found = replay(time_limit=1e-6)
    assert {len(policy.period_costs) for policy in found.policies} == {1}
    assert found.hindsight is None
    assert any("time ran out after 1 of 12" in note for note in found.notes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"replan": "day"}, "weekly totals"),
        ({"replan": "month"}, "day, week"),
        ({"split": "2024-01-15"}, "too short"),
        ({"split": "2030-01-01"}, "leaves nothing"),
        ({"policy": "some.policy"}, "no use with replan"),
        ({"replan": None, "levels": "levels.csv"}, "Add replan"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(InputError, match=words):
        replay(**options)
