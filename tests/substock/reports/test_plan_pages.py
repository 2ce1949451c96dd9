"""The pages of plans, forecasts and replays show what the results hold."""

import warnings

import numpy as np
import pytest

import substock
from substock.reports.pages import plan as plan_page, plan_backtest


def test_the_gantt_chart_has_a_bar_as_long_as_each_run(result_of):
    plan = result_of("plan")
    axes = substock.figures(plan)["gantt"].axes[0]
    bars = [path.get_extents() for bars in axes.collections[-4:] for path in bars.get_paths()]
    drawn = sorted((bar.x0 + 0.5, bar.x1 + 0.5) for bar in bars if bar.width > 1e-9)
    parts = [(r.start, r.start + r.changeover_time, r.end) for r in plan.runs]
    times = sorted((a, b) for part in parts for a, b in (part[:2], part[1:]) if b - a > 1e-9)
    assert np.array(drawn) == pytest.approx(np.array(times))


def test_the_stock_is_drawn_in_its_band(result_of):
    plan = result_of("plan")
    axes, rows = substock.figures(plan)["stock_ahead_2"].axes[0], plan.stock[1::2]
    high, _, low = axes.patches[0].get_data()
    assert (low.tolist(), high.tolist()) == ([r.low for r in rows], [r.high for r in rows])
    assert axes.lines[1].get_ydata().tolist() == [row.expected for row in rows]


def test_the_page_leads_with_the_first_run_and_says_why(result_of):
    plan = result_of("plan")
    page, first = plan_page.page(plan), plan.runs[0]
    assert page.title.startswith("Week of 20 May: make ")
    assert first.reason
    assert first.reason in page.sections[0].blocks[0]


@pytest.mark.parametrize(
    ("demand", "stock", "words"),
    [(4, 900, "Make nothing in the next 3 weeks"), (30, 0, "The line is overloaded")],
)
def test_a_plan_without_runs_or_without_time_says_so_first(demand, stock, words):
    plant = substock.Plant([substock.Product("A", demand, 10, 1, 9)], time_unit="week")
    with warnings.catch_warnings(action="ignore", category=substock.DataWarning):
        page = plan_page.page(substock.plan(plant, stock={"A": stock}, periods=3))
    assert words in page.title + page.lead[0]


def test_the_saving_so_far_ends_at_the_whole_saving(result_of):
    replay = result_of("replan")
    saved = substock.figures(replay)["saving"].axes[0].lines[-1].get_ydata()
    assert saved[-1] == pytest.approx(replay.saving * len(replay.dates))
    assert ("saves" in plan_backtest.page(replay).title) == (replay.saving > 0)
