"""`forecast` as a function and as a command: dates, files and bad input."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import substock
from substock.__main__ import run


def wide(count, step="D", start="2024-01-01"):
    dates = pd.date_range(start, periods=count, freq=step)
    return pd.DataFrame({"date": dates, "A": 10, "=B": 30})


@pytest.mark.parametrize(
    ("history", "options", "dates", "quantity"),
    [
        (wide(30), {}, ["2024-01-31", "2024-02-01"], 10),
        (wide(30), {"period": "week"}, ["2024-01-31", "2024-02-07"], 70),
        (wide(30, "B"), {"period": "week"}, ["2024-02-12", "2024-02-19"], 50),
        (wide(30), {"start": "2024-02-05"}, ["2024-02-05", "2024-02-06"], 10),
        (wide(20, "7D"), {}, ["2024-05-20", "2024-05-27"], 10),
        (wide(14, "MS"), {}, ["2025-03-01", "2025-04-01"], 10),
    ],
)
def test_the_periods_follow_the_history(history, options, dates, quantity):
    result = substock.forecast(history, 2, **options)
    assert [day.isoformat() for day in result.dates] == dates
    assert result.quantity == pytest.approx(np.outer([1, 3], [quantity] * 2))


def test_orders_from_the_start_on_are_not_looked_at():
    history = wide(60).assign(A=np.random.default_rng(0).poisson(20, 60))
    changed = history.assign(A=history["A"].where(history.index < 40, 999))
    ours, theirs = (substock.forecast(h, 7, start="2024-02-10") for h in (history, changed))
    pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame())
    assert ours.past_dates[-1] == datetime.date(2024, 2, 9)


def test_the_track_record_sets_the_forecast_beside_a_moving_average():
    history = wide(91).assign(A=np.resize([10, 10, 10, 10, 10, 10, 80], 91))
    record = substock.forecast(history, only="A").accuracy
    assert (record.periods, record.demand[0]) == (63, 20)
    assert record.average_error[0] == pytest.approx((6 * 10 + 60) / 7)
    assert record.error[0] < 0.5


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_command_writes_a_table_that_a_plan_reads(tmp_path, capsys, suffix):
    from substock.files.plan_tables import read_forecast

    wide(20, "7D").to_csv(history := tmp_path / "orders.csv", index=False)
    out = tmp_path / f"forecast{suffix}"
    assert run(["forecast", str(history), "--periods", "3", "--out", str(out), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["forecast"]
    assert [(row["product"], row["date"]) for row in rows[2:4]] == [
        ("A", "2024-06-03"),
        ("=B", "2024-05-20"),
    ]
    lines = read_forecast(out, ["A", "=B"])
    assert np.bincount(lines.products, lines.quantities).tolist() == [30, 90]
    assert sorted(lines.sd) == pytest.approx(sorted(row["sd"] for row in rows), abs=0.005)


@pytest.mark.parametrize(
    ("history", "options", "words"),
    [
        (wide(5), [], "too short. It has 5 whole day"),
        (wide(3, "7D"), [], "too short. It has 3 whole week"),
        (wide(20, "7D"), ["--period", "day"], "weekly totals"),
        (wide(20, "7D"), ["--start", "2024-05-22"], "Give 2024-05-20"),
        (wide(30), ["--start", "2026-01-01"], "over a year before"),
        (wide(30), ["--start", "01/02/2024"], "no clear date"),
        (wide(30), ["--periods", "0"], "--periods"),
        (wide(30), ["--only", "C"], "'C'"),
        (wide(30), ["--out", "orders.csv"], "also an input"),
    ],
)
def test_bad_input_is_refused_and_overwrites_nothing(
    tmp_path, monkeypatch, capsys, history, options, words
):
    monkeypatch.chdir(tmp_path)
    history.to_csv("orders.csv", index=False)
    (tmp_path / "old.csv").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(["forecast", "orders.csv", "--out", "old.csv", *options]) == 2
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
