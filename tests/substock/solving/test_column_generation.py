"""Service limits, their shadow prices and the frontier."""

from dataclasses import replace

import pytest

import substock
from scripts import check_programs
from substock import Limits, Plant, Product
from tests.plants import light, pair, plant_of, reference


def floored(plant, *floors):
    products = [replace(p, min_fill_rate=f) for p, f in zip(plant.products, floors, strict=True)]
    return replace(plant, products=products)


@pytest.mark.parametrize("method", ["lp", "iteration"])
@pytest.mark.parametrize("row", reference("fill_rate_optima"), ids=lambda row: row["optimal_cost"])
def test_reference_floors_are_met(row, method):
    floor = float(row["min_fill_rate_of_first"])
    solution = substock.solve(floored(plant_of(row), floor, None), method=method)
    assert (solution.status, solution.method) == ("optimal", method)
    assert solution.average_cost == pytest.approx(float(row["optimal_cost"]), rel=1e-5)
    assert solution.products[0].fill_rate == pytest.approx(floor, abs=1e-6)
    if method == "lp":
        assert solution.products[0].fill_rate >= floor
        assert solution.limits[0].shadow_price == pytest.approx(
            float(row["shadow_price"]), abs=1e-3
        )
        assert len(solution.policy.table.mixed) == 1


@pytest.mark.parametrize(
    ("limited", "level", "tighter"),
    [
        (lambda x: pair(min_fill_rate=x), 0.97, 1e-4),
        (lambda x: replace(pair(), limits=Limits(max_average_stock=x)), 2.0, -1e-2),
        (lambda x: replace(pair(), limits=Limits(max_conversion_rate=x)), 0.004, -1e-4),
    ],
    ids=["fill rate", "stock", "conversions"],
)
def test_shadow_prices_match_finite_differences(limited, level, tighter):
    loose, middle, tight = (
        substock.solve(limited(level + k * tighter), tolerance=1e-8) for k in (-1, 0, 1)
    )
    slope = (tight.average_cost - loose.average_cost) / (2 * abs(tighter))
    assert middle.limits[0].shadow_price == pytest.approx(slope, rel=2e-2)
    assert middle.limits[0].value == pytest.approx(level, rel=1e-5)
    assert slope > 0


def test_limits_are_in_pieces_and_the_users_money():
    products = [Product("A", 4e4, 1e5, 2e-4, 2e-3), Product("B", 4e4, 1e5, 2e-4, 5e-4)]
    in_lots = Plant(products, substock.Substitution(5e5, 1e-5), lot_size=100, limits=Limits(200))
    big, small = (
        substock.solve(in_lots),
        substock.solve(
            replace(pair(), substitution=substock.Substitution(5, 10), limits=Limits(2))
        ),
    )
    assert big.average_cost == pytest.approx(small.average_cost / 10, rel=1e-6)
    assert big.limits[0].shadow_price == pytest.approx(
        small.limits[0].shadow_price / 1000, rel=1e-4
    )


def test_a_limit_that_does_not_bind_costs_nothing():
    solution = substock.solve(replace(pair(min_fill_rate=0.1), limits=Limits(100, 100)))
    assert solution.average_cost == pytest.approx(1.3785573, rel=1e-6)
    assert [limit.shadow_price for limit in solution.limits] == [0, 0, 0]


def test_several_limits_bind_at_once():
    plant = replace(floored(pair(), 0.95, 0.85), limits=Limits(max_conversion_rate=0.002))
    solution = substock.solve(plant)
    assert (solution.status, solution.method) == ("optimal", "lp")
    assert [limit.value for limit in solution.limits] == pytest.approx(
        [0.95, 0.85, 0.002], rel=1e-5
    )
    assert 1 <= len(solution.policy.table.mixed) <= 3


def test_the_states_follow_a_policy_that_holds_far_more_stock():
    """With one product the optimum mixes the two base stocks on either side of the floor."""
    solution = substock.solve(Plant([Product("A", 0.8, 1, 1, 0.1, min_fill_rate=0.9999)]))
    weight = (0.8**41 - 1e-4) / (0.8**41 - 0.8**42)
    costs = [stock - 4 + 1.1 * 0.8 ** (stock + 1) / 0.2 for stock in (41, 42)]
    assert solution.average_cost == pytest.approx(
        (1 - weight) * costs[0] + weight * costs[1], rel=1e-5
    )


def test_caps_of_zero_forbid_stock_or_conversions():
    no_conversions = substock.solve(replace(pair(), limits=Limits(max_conversion_rate=0)))
    assert no_conversions.average_cost == pytest.approx(1.3955883, rel=1e-6)
    no_stock = substock.solve(replace(light(), limits=Limits(max_average_stock=0)))
    assert no_stock.hedging_point == {"A": 0, "B": 0}


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (
            replace(light(min_fill_rate=0.99), limits=Limits(0.5)),
            r"min_fill_rate\[A\] = 0.99 together with max_average_stock = 0.5",
        ),
        (
            Plant([Product("A", 1.5, 1, 1, lost_sale_cost=5, min_fill_rate=0.9)]),
            "load would be 1.35",
        ),
    ],
)
def test_limits_that_cannot_all_hold_are_named(plant, cause):
    with pytest.raises(substock.InfeasibleLimitsError, match=cause):
        substock.solve(plant)


def test_every_frontier_point_equals_a_fresh_solve():
    frontier = substock.frontier(pair(), [0.5, 0.9, 0.95, 0.99], products=["A"])
    for floor, solution in zip(frontier.fill_rates, frontier.solutions, strict=True):
        fresh = substock.solve(pair(min_fill_rate=floor))
        assert solution.average_cost == pytest.approx(fresh.average_cost, rel=1e-6)
        assert solution.limits[0].shadow_price == pytest.approx(
            fresh.limits[0].shadow_price, rel=1e-2
        )
    assert frontier.points_frame()["average_cost"].is_monotonic_increasing


def test_the_frontier_marks_floors_out_of_reach():
    frontier = substock.frontier(replace(light(), limits=Limits(2.0)), [0.5, 0.999])
    assert [point["status"] for point in frontier.to_dict()["points"]] == ["optimal", "infeasible"]


def test_a_shadow_price_reads_the_same_in_the_terminal_and_on_the_page(tmp_path):
    plant = replace(light(min_fill_rate=0.99), time_unit="week")
    solution = substock.solve(plant)
    words = f"{solution.limits[0].shadow_price / 100:.3g} per week for each point"
    for result in (solution, substock.frontier(plant, [0.99], products="A")):
        substock.write_report(result, tmp_path / "page.html")
        assert words in str(result)
        assert words in (tmp_path / "page.html").read_text("utf-8")


def test_a_new_price_brings_out_a_policy_whose_savings_lie_in_unvisited_states():
    """It gave 2.7739995 ± 0.00000002, as no policy stocked the slow product only now and then."""
    solution = substock.solve(check_programs.case(5339)[1], method="iteration")
    assert solution.average_cost == pytest.approx(2.77393407, rel=1e-6)
