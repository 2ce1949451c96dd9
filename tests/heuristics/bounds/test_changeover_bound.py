"""The bound that counts changeovers is below the optimum, and close to it where runs are long."""

import math
from dataclasses import replace

import numpy as np
import pytest

from formulations.plant import Changeover, Limits, Line, Plant, Product, Substitution
from heuristics.bounds import bounds_of
from heuristics.bounds.changeovers import changeover_cost
from heuristics.bounds.changeovers.product import (
    Moves,
    PricedProduct,
    after_deciding,
    bellman,
    best_modes,
    least_rates,
)
from heuristics.bounds.changeovers.solver import Solver
from tests.lines import LINE_ROWS, line_of

PAIR = Plant([Product("a", 0.3, 1, 1, 9), Product("b", 0.3, 1, 1, 5)], line=Line(1, 5))


def priced_product(**changes):
    orders = {"order_sizes": np.array([1, 7]), "order_rates": np.array([0.1, 0.02])}
    product = PricedProduct(1.0, 9.0, 2.0, False, True, **orders, phases=2, lot_times=(1.0, 1.0))
    trade = {"buying_prices": np.array([60.0, 45.0]), "buying_rates": np.array([0.05, 0.02])}
    product = product._replace(changeover_times=(2.0, 3.0), line_price=30.0, fee=400.0, **trade)
    return product._replace(selling_price=25.0, selling_rate=0.1)._replace(**changes)


@pytest.mark.parametrize("row", LINE_ROWS)
def test_the_reference_optima_lie_between_the_bounds(row):
    plant, optimum = line_of(row), float(row["optimal_cost"])
    assert 0.6 * optimum < changeover_cost(plant) <= optimum + 1e-6
    for bound in bounds_of(plant, quick=True):
        assert (bound.value <= optimum) == (bound.kind == "lower")


def test_the_decomposition_holds_with_changeovers_if_lot_times_are_exponential():
    row = LINE_ROWS[11]
    found = {bound.name: bound.value for bound in bounds_of(line_of(row))}
    assert found["changeovers"] < found["decomposition"] <= float(row["optimal_cost"])


@pytest.mark.parametrize("phases", [1, 4, 16])
def test_one_product_without_stock_meets_pollaczek_and_khinchine(phases):
    plant = Plant([Product("a", 0.6, 1, 1e3, 1)], line=Line(phases=phases))
    backlog = 0.6 + 0.6**2 * (1 + 1 / phases) / (2 * 0.4)
    assert backlog * (1 - 1e-3) < changeover_cost(plant) <= backlog


@pytest.mark.parametrize("phases", [1, 2])
def test_long_runs_cost_what_economic_production_quantities_do(phases):
    """Each of two like products is away half the time, not the 51% that its own runs leave."""
    products = [Product(name, 490, 1000, 1e-3, 9e-3) for name in "ab"]
    steady = 2 * math.sqrt(2 * 1e4 * 490 * 1e-3 * 0.9 * (1 - 0.49))
    bound = changeover_cost(Plant(products, line=Line(0, 1e4, phases)))
    assert bound == pytest.approx(steady * 0.5 / 0.51, rel=0.015)


def test_a_dear_way_back_counts_although_each_product_has_a_cheap_way_in():
    products = [Product(name, 0.15, 1, 1, 9) for name in "abcd"]
    across = [(a, b) for a in "ab" for b in "cd"]
    dear = [Changeover(*pair, cost=50) for a, b in across for pair in ((a, b), (b, a))]
    even = changeover_cost(Plant(products, line=Line(0, 2)))
    assert changeover_cost(Plant(products, line=Line(0, 2), changeovers=dear)) > 0.99 * even
    out_of_a = [Changeover("a", other, cost=50) for other in "bcd"]
    assert changeover_cost(Plant(products, line=Line(0, 2), changeovers=out_of_a)) > 1.1 * even


def test_a_detour_through_a_product_without_demand_is_allowed_for():
    spare = Product("spare", 0, 1, 1, 1)
    free = [Changeover(*pair, 0, 0) for p in "ab" for pair in ((p, "spare"), ("spare", p))]
    plant = replace(PAIR, products=[*PAIR.products, spare], changeovers=free)
    assert changeover_cost(plant) <= float(LINE_ROWS[1]["optimal_cost"]) < changeover_cost(PAIR)


def test_states_that_are_never_visited_do_not_spoil_the_proof():
    """The range is far wider than the policy needs, and high stocks converge slowly."""
    orders = np.array([1]), np.array([0.0905])
    line = {"changeover_times": (2.57, 2.57), "line_price": 0.247, "fee": 17.1}
    product = PricedProduct(0.184, 4.8, 0.0, False, True, *orders, 1, (1.0, 1.0), **line)
    product = product._replace(selling_price=0.0, selling_rate=2.0)
    solver = Solver(product._replace(fee=500.0))
    assert solver.certified(product) == pytest.approx(solver.solve(product).cost, rel=1e-3)


def test_limits_that_bind_raise_the_bound():
    free = changeover_cost(PAIR)
    floors = [replace(product, min_fill_rate=0.99) for product in PAIR.products]
    assert changeover_cost(replace(PAIR, products=floors)) > 1.3 * free
    assert changeover_cost(replace(PAIR, limits=Limits(max_average_stock=0.5))) > 1.1 * free
    converting = replace(PAIR, substitution=Substitution(5, 0.1))
    capped = replace(converting, limits=Limits(max_conversion_rate=0.001))
    assert changeover_cost(converting) < 0.9 * free < changeover_cost(capped) < 1.001 * free


@pytest.mark.parametrize("changes", [{}, {"loses_sales": True}, {"needs_stock": False}])
def test_the_stocks_that_are_checked_hold_the_least_of_all_for_any_table(changes):
    product, random = priced_product(**changes), np.random.default_rng(0)
    nodes = np.array([-40, -11, 0, 19, 23, 70])[2 if product.loses_sales else 0 :]
    every = np.arange(0 if product.loses_sales else -200, 200)
    moves = Moves(product, nodes, every)
    for _ in range(30):
        table = random.normal(0, 300, (len(nodes), product.num_modes))
        decided = after_deciding(product, table, *best_modes(product, table))
        least = bellman(product, moves, decided, decided).cost_and_drift.min()
        assert least_rates(product, nodes, table)[1].min() == pytest.approx(least)


@pytest.mark.parametrize(("selling_price", "loses_sales"), [(-1.4, False), (0.03, True)])
def test_a_product_that_keeps_the_line_is_proved_at_its_cost(selling_price, loses_sales):
    """Its best policy with runs never makes a lot, and is far dearer."""
    orders = np.array([1]), np.array([0.09])
    line = {"changeover_times": (2.57, 2.57), "line_price": 0.247, "fee": 17.1}
    trade = {
        "buying_prices": np.array([2.84]),
        "buying_rates": np.array([2.0]),
        "selling_rate": 2.0,
    }
    product = PricedProduct(
        0.184, 4.8, 7.0 * loses_sales, loses_sales, True, *orders, 1, (1.0, 1.0)
    )
    product = product._replace(selling_price=selling_price, **line, **trade)
    solver = Solver(product)
    assert solver.certified(product) == pytest.approx(solver.solve(product).cost, rel=1e-3)


@pytest.mark.parametrize("price", ["line_price", "fee", "selling_price", "shortage_cost"])
def test_the_usage_is_the_slope_of_the_cost(price):
    product = priced_product()
    solver = Solver(product)
    usage = solver.solve(product)
    dearer = solver.solve(product._replace(**{price: getattr(product, price) + 0.01}))
    slope = {
        "line_price": usage.set_up,
        "fee": usage.changeovers,
        "selling_price": -usage.sold,
        "shortage_cost": usage.unserved,
    }[price]
    assert (dearer.cost - usage.cost) / 0.01 == pytest.approx(slope, rel=0.02, abs=1e-4)


@pytest.mark.parametrize(("time", "money", "lot"), [(168, 1, 1), (1e-3, 7e6, 250)])
def test_a_change_of_units_only_scales_the_bound(time, money, lot):
    def plant(time, money, lot):
        pace, holding = time * lot, time * money / lot
        products = [
            Product("a", 0.3 * pace, pace, holding, 9 * holding, min_fill_rate=0.9),
            Product("b", 0.4 * pace, 2 * pace, holding, lost_sale_cost=30 * money / lot),
        ]
        substitution, line = Substitution(pace, 6 * money / lot), Line(1 / time, 5 * money, 2)
        return Plant(products, substitution, line=line, lot_size=lot)

    expected = changeover_cost(plant(1, 1, 1)) * time * money
    assert changeover_cost(plant(time, money, lot)) == pytest.approx(expected, rel=2e-3)
