"""The figures show what the results say."""

import io
import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

import substock
from substock.reports import style


def region_at(figure, point):
    (words,) = (p.get_label() for p in figure.axes[0].patches if p.get_path().contains_point(point))
    return words


def texts(figure):
    svg = style.as_svg(figure)
    return [part.split(">")[-1] for part in svg.split("</text>")[:-1]]


def test_the_maps_agree_with_the_policy_in_every_cell():
    products = [substock.Product("A", 0.3, 1, 0.2, 2), substock.Product("B", 0.3, 1, 0.2, 0.5)]
    plant = substock.Plant(products, substock.Substitution(5, 1))
    solution = substock.solve(plant, method="iteration", tolerance=1e-3, threads=1)
    figures, seen = substock.figures(solution), set()
    for a, b in itertools.product(range(-4, 5), repeat=2):
        action = solution.policy.decide({"A": a, "B": b})
        make = f"Make {action.produce}" if action.produce else "Stay idle"
        convert = " into ".join(action.convert[0]) if action.convert else "Convert nothing"
        assert region_at(figures["make_map"], (a, b)) == make
        assert region_at(figures["convert_map"], (a, b)) == convert
        seen |= {make, convert}
    assert len(seen) == 6
    mark = figures["make_map"].axes[0].lines[-1]
    assert mark.get_xydata().tolist() == [list(solution.hedging_point.values())]


def test_three_products_are_sliced_through_the_hedging_point_in_pieces(result_of):
    solution = result_of("three")
    figures, (first, _, third) = substock.figures(solution), solution.plant.names
    assert {"make_1_2_map", "make_1_3_map", "make_2_3_map"} <= figures.keys()
    rest = solution.hedging_point
    assert region_at(figures["make_1_3_map"], (rest[first], rest[third])) == "Stay idle"
    assert region_at(figures["make_1_3_map"], (rest[first], -2000)).startswith("Make _$x^$")
    heights = [bar.get_height() for bar in figures["stock_1"].axes[0].patches]
    assert sum(heights) == pytest.approx(1, abs=0.005)


def test_static_production_shares_the_line(result_of):
    assert (
        region_at(substock.figures(result_of("static"))["make_map"], (-1, -1)) == "Share the line"
    )


def test_two_echelons_show_wip_and_refusals(result_of):
    solution = result_of("two_echelons")
    figures, (name,) = substock.figures(solution), solution.plant.names
    for stock, wip in itertools.product(range(-4, 3), range(7)):
        making = bool(solution.policy.decide({name: stock}, {name: wip}).make_wip)
        assert (region_at(figures["wip_1_map"], (stock, wip)) == "Make WIP") == making
    assert region_at(figures["accept_map"], (2, 0)) == "Accept all orders"
    assert region_at(figures["accept_map"], (-4, 0)).startswith("Turn away")


def test_the_cost_split_adds_up(result_of):
    solution = result_of("limited")
    bars = substock.figures(solution)["cost_split"].axes[0].patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(solution.average_cost, rel=1e-3)


def test_the_price_curve_peaks_at_the_plan_and_the_bars_are_its_second_prices(result_of):
    plan = result_of("two-period")
    figures = substock.figures(plan)
    prices, profits = figures["profit_by_price"].axes[0].lines[0].get_data()
    assert (prices[np.argmax(profits)], max(profits)) == pytest.approx((plan.price, plan.profit))
    bars = [bar.get_width() for bar in figures["markdown_plan"].axes[0].patches]
    assert bars == [outcome.second_price or 0 for outcome in plan.outcomes]


@pytest.mark.parametrize("name", ["$x^$", r"\$a$", "_hidden", "=1+1", "日本語\u3000製品"])
def test_a_name_is_drawn_as_it_is_written(name):
    with style.styled():
        figure, axes = style.new_figure(name)
        axes.set_xlabel(style.label(name.replace("\u3000", " ")))
        style.legend(figure, [(axes.plot([0, 1])[0], name)])
    assert [text.replace("\u3000", " ") for text in texts(figure)].count(
        " ".join(name.split())
    ) == 3


@pytest.mark.filterwarnings("ignore:Glyph")
def test_the_users_settings_are_neither_used_nor_changed(result_of):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = substock.figures(result_of("second_price"))["markdown_map"]
        assert matplotlib.rcParams["font.size"] == 30
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    assert picture.getvalue().startswith(b"\x89PNG")
    assert not figure.axes[0].xaxis.label.get_usetex()


def test_a_price_report_loads_neither_pyplot_nor_a_solver(tmp_path):
    code = (
        "import sys, substock as s\n"
        "plan = s.price(s.Market([s.MarketProduct('A', 10, 2, 0.8)], 3))\n"
        "s.write_report(plan, sys.argv[1])\n"
        "print({'matplotlib.pyplot', 'pyomo', 'cvxpy', 'heuristics'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, tmp_path / "plan.html"]
    assert subprocess.check_output(command, text=True, timeout=120).strip() == "set()"
