"""`solve` against independent answers, and at the edges of its input."""

import math

import pytest

import substock
from substock import Conversion, Plant, Product, Substitution
from tests.oracle import solve_box
from tests.plants import ROOT, light, numbers, pair, plant_of, random_plant, reference

TABLE_ACCURACY = 3e-7


@pytest.mark.parametrize("row", reference("plant_optima"), ids=lambda row: row["optimal_cost"])
def test_reference_optima_are_met_within_the_stated_error(row):
    plant, cost = plant_of(row), float(row["optimal_cost"])
    solution = substock.solve(plant)
    assert solution.status == "optimal"
    assert solution.average_cost == pytest.approx(cost, rel=1e-6)
    assert abs(solution.average_cost - cost) <= solution.error + TABLE_ACCURACY * cost
    assert solution.error <= 1e-6 * cost
    assert solution.method == "lp" or "factorisation" in solution.notes[0]
    found, listed = list(solution.hedging_point.values()), numbers(row["hedging_point"])
    if (
        len(
            {
                (p.demand_rate, p.production_rate, p.holding_cost, p.backorder_cost)
                for p in plant.products
            }
        )
        == 1
    ):
        found, listed = sorted(found), sorted(listed)  # like products tie
    assert found == listed


def one_product_cost(load, stock, backorder_cost):
    backlog = load ** (stock + 1) / (1 - load)
    return stock - load / (1 - load) + (1 + backorder_cost) * backlog


@pytest.mark.parametrize("method", ["lp", "iteration"])
@pytest.mark.parametrize(
    ("load", "backorder_cost", "stocks", "printed"),
    [
        (0.8, 9, [10], 10.294967296),
        (0.95, 19, [58], 58.397810100),
        (0.5, 3, [1, 2], 2),
        (0.5, 0.5, [0], 0.5),
    ],
)
def test_one_product_meets_its_closed_form(method, load, backorder_cost, stocks, printed):
    solution = substock.solve(Plant([Product("A", load, 1, 1, backorder_cost)]), method=method)
    stock = solution.hedging_point["A"]
    assert (solution.method, stock in stocks) == (method, True)
    assert solution.average_cost == pytest.approx(printed, rel=1e-6)
    assert (
        abs(solution.average_cost - one_product_cost(load, stock, backorder_cost)) <= solution.error
    )
    assert solution.products[0].fill_rate == pytest.approx(1 - load**stock, abs=1e-6)


@pytest.mark.parametrize(
    ("load", "stock", "cost"), [(0.8, 4, 4.386482627), (1, 5, 35 / 6), (1.2, 7, 7.787811552)]
)
def test_lost_sales_meet_their_closed_form(load, stock, cost):
    solution = substock.solve(Plant([Product("A", load, 1, 1, lost_sale_cost=20)]))
    assert solution.average_cost == pytest.approx(cost, rel=1e-8)
    assert solution.hedging_point == {"A": stock}
    assert solution.costs["lost_sales"] == pytest.approx(20 * solution.products[0].lost_sales)


def test_geometric_orders_meet_their_closed_form():
    """The shortfall is 0 with chance 1 - load, and otherwise geometric with ratio `decay`."""
    load, again, backorder_cost = 0.6, 0.4, 9
    sizes = {k: (1 - again) * again ** (k - 1) for k in range(1, 31)}
    decay = again + (1 - again) * load
    costs = [
        s - load / (1 - decay) + (1 + backorder_cost) * load * decay**s / (1 - decay)
        for s in range(40)
    ]
    solution = substock.solve(Plant([Product("A", load, 1, 1, backorder_cost, order_sizes=sizes)]))
    assert solution.average_cost == pytest.approx(min(costs), rel=1e-6)
    assert solution.hedging_point == {"A": costs.index(min(costs))}


def test_rare_orders_of_many_lots_are_solved_exactly():
    plant = Plant([Product("A", 0.5, 1, 1, 9, order_sizes={1: 0.99, 40: 0.01})])
    true, _ = solve_box(plant, depth=1200, top=100)
    assert substock.solve(plant).average_cost == pytest.approx(true, rel=1e-6)


def test_the_packaging_line_goes_through_highs():
    solution = substock.solve(substock.read_plant(ROOT / "examples" / "packaging_line.toml"))
    assert round(solution.average_cost, 3) == 1616.945
    assert list(solution.hedging_point.values()) == [0, 1000, 1000]
    assert (solution.method, solution.solver.lp_solver) == ("lp", "HiGHS")
    assert [p.produced for p in solution.products] == pytest.approx([206, 1274, 1656], rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_stated_error_covers_the_true_one_at_any_tolerance(seed):
    plant = random_plant(seed, most_load=0.55, variants=True)
    true, _ = solve_box(plant, depth=55, top=18)
    for tolerance in (1e-2, 1e-4, 1e-6):
        solution = substock.solve(plant, tolerance=tolerance)
        assert abs(solution.average_cost - true) <= solution.error + 1e-9 * true
        assert solution.error <= tolerance * solution.average_cost


@pytest.mark.parametrize("seed", range(4))
def test_the_program_agrees_with_the_iteration(seed):
    plant = random_plant(seed, count=3, most_load=0.45, variants=seed > 1)
    program, iteration = (
        substock.solve(plant, method=m, tolerance=1e-5) for m in ("lp", "iteration")
    )
    assert program.solver.lp_objective == pytest.approx(iteration.average_cost, rel=1e-6)
    assert iteration.solver.lp_solver is None


def test_the_parts_add_up_and_the_flows_balance():
    solution = substock.solve(pair())
    assert sum(solution.costs.values()) == pytest.approx(solution.average_cost, rel=1e-7)
    for product in solution.products:
        assert product.produced + product.converted_in - product.converted_out == pytest.approx(0.4)
        assert sum(solution.distributions[product.name].values()) == pytest.approx(1)
    assert (
        solution.products_frame().loc["A", "converted_in"] == solution.products[1].converted_out > 0
    )
    assert solution.costs_frame()["cost"].to_dict() == solution.costs
    stocked = solution.distributions_frame().query("product == 'B' and net_stock > 0")
    assert stocked["net_stock"] @ stocked["share"] == pytest.approx(solution.products[1].on_hand)


def test_lots_scale_the_results_back_to_pieces():
    products = [Product("A", 40, 100, 0.002, 0.02), Product("B", 40, 100, 0.002, 0.005)]
    in_lots, in_units = (
        substock.solve(Plant(products, Substitution(500, 0.01), lot_size=100)),
        substock.solve(pair()),
    )
    assert in_lots.average_cost == pytest.approx(in_units.average_cost, rel=1e-6)
    assert in_lots.hedging_point == {"A": 300, "B": 300}
    assert in_lots.products[0].on_hand == pytest.approx(
        100 * in_units.products[0].on_hand, rel=1e-5
    )


def test_conversions_can_make_a_load_above_one_stable():
    products = [Product("fast", 0.2, 3, 1, 5), Product("slow", 0.6, 0.5, 1, 5)]
    plant = Plant(products, conversions=[Conversion("fast", "slow", 4, 1)])
    assert substock.solve(plant).average_cost == pytest.approx(
        solve_box(plant, 40, 12)[0], rel=1e-6
    )
    with pytest.raises(substock.UnstablePlantError, match=r"load.* 1\.267"):
        substock.solve(plant, substitution="none")


def test_a_product_without_demand_changes_nothing():
    alone = Plant([Product("A", 0.8, 1, 1, 9), Product("unsold", 0, 1, 0, 0)])
    solution = substock.solve(alone)
    assert solution.average_cost == pytest.approx(10.294967296, rel=1e-6)
    assert solution.hedging_point == {"A": 10, "unsold": 0}
    assert solution.policy.decide({"A": 10, "unsold": -2}).produce == "unsold"


def test_a_product_without_demand_can_be_cheap_stock_for_another():
    plant = Plant(
        [Product("A", 0.5, 1, 1, 9), Product("blank", 0, 1, 0.1, 1)], Substitution(20, 0.1)
    )
    solution = substock.solve(plant)
    assert solution.average_cost == pytest.approx(solve_box(plant, 35, 12)[0], rel=1e-6)
    assert solution.hedging_point["blank"] > 0


def test_a_plant_without_any_demand_costs_nothing():
    solution = substock.solve(Plant([Product("A", 0, 1, 1, 1)]))
    assert (solution.status, solution.average_cost) == ("optimal", 0)


def test_a_cheap_backlog_under_a_heavy_load_is_followed_all_the_way():
    """Overcharging the edge once made the policy shun it, and the error too small."""
    products = [Product("A", 0.12, 1, 0.0525, 0.0186), Product("B", 0.8, 1, 0.213, 29.7)]
    plant = Plant(products, conversions=[Conversion("B", "A", 4.6, 0.14)])
    rough, fine = (substock.solve(plant, method="iteration", tolerance=t) for t in (1e-3, 1e-5))
    assert abs(rough.average_cost - fine.average_cost) <= rough.error


def test_a_loose_tolerance_does_not_stop_on_a_coarse_set():
    """Moving backorders into the cheap product pays only several lots deep."""
    products = [
        Product("A", 0.226, 1.27, 2.39, 22.4),
        Product("B", 0.114, 0.883, 2.09, 37.8),
        Product("C", 0.0557, 0.34, 0.0868, 0.0347),
    ]
    pairs = [
        ("A", "B", 1.28, 0.13),
        ("A", "C", 21.6, 0.15),
        ("B", "C", 76, 0),
        ("C", "A", 0.41, 0.11),
        ("C", "B", 11.9, 0),
    ]
    plant = Plant(products, Substitution(source_needs_stock=False), [Conversion(*p) for p in pairs])
    rough, fine = (substock.solve(plant, method="iteration", tolerance=t) for t in (1e-2, 1e-7))
    assert abs(rough.average_cost - fine.average_cost) <= rough.error + fine.error


def test_too_few_states_end_in_the_heuristic_with_a_bound():
    plant = random_plant(1, count=4, most_load=0.8)
    solution = substock.solve(plant, max_states=300)
    assert (solution.status, solution.method) == ("heuristic", "heuristic")
    assert 0 < solution.lower_bound < solution.average_cost
    assert "too large" in solution.notes[0]


def test_a_time_limit_is_never_called_optimal():
    solution = substock.solve(random_plant(1, count=5, most_load=0.8), time_limit=1e-3)
    assert solution.status == "time_limit"
    assert math.isfinite(solution.average_cost)


def test_threads_do_not_change_the_answer():
    plant = plant_of(reference("plant_optima")[-1])
    one, two = (
        substock.solve(plant, method="iteration", tolerance=1e-8, threads=count) for count in (1, 2)
    )
    assert one.states > 50_000
    assert one.average_cost == two.average_cost


def test_another_pyomo_solver_can_be_named():
    solution = substock.solve(light(), solver="appsi_highs")
    assert solution.solver.lp_solver == "appsi_highs"
    assert solution.solver.lp_objective == pytest.approx(solution.average_cost, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "iterate"}, "Did you mean 'iteration'"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"production": "fixed"}, "dynamic, static"),
        ({"solver": "no_such_solver"}, "no installed solver"),
        ({"method": "heuristic", "production": "static"}, "no static setting"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(substock.InputError, match=message):
        substock.solve(light(), **arguments)
