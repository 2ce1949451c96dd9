"""The decomposition is a true bound on every kind of plant, and a tight one."""

import csv
import itertools
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import substock
from formulations.plant import Conversion, Plant, Product, Substitution
from heuristics.bounds import bounds_of, decomposition
from heuristics.bounds.bellman import policy_iteration
from heuristics.bounds.certificate import least_rate
from heuristics.bounds.items import items_of
from heuristics.bounds.race import race
from heuristics.bounds.reference_queue import ReferenceQueue
from heuristics.bounds.subproblem import Subproblem
from heuristics.bounds.supply import Supply

OPTIMA = Path(__file__).parents[2] / "reference" / "plant_optima.csv"
KINDS = ["plain", "rates", "unguarded", "orders", "lost", "overloaded", "spare", "free", "mixed"]


def values(plant):
    return {bound.name: bound.value for bound in bounds_of(plant)}


def random_plant(kind, seed, count=2):
    random = np.random.default_rng([KINDS.index(kind), seed])

    def has(feature):
        return kind == feature or (kind == "mixed" and random.random() < 0.5)

    speeds = np.exp(random.uniform(-0.7, 0.7, count)) if has("rates") else np.ones(count)
    shares = random.uniform(0.1, 1, count)
    shares[0] *= not has("spare")
    load = random.uniform(1, 2) if kind == "overloaded" else random.uniform(0.2, 0.6)
    products = []
    for i, demand in enumerate(load * shares / (shares / speeds).sum()):
        loses = kind == "overloaded" or (has("lost") and i > 0)
        extras = {"lost_sale_cost" if loses else "backorder_cost": random.uniform(2, 20)}
        if has("orders"):
            extras["order_sizes"] = {1: 0.6, 3: 0.4}
        products.append(Product(f"p{i}", demand, speeds[i], random.uniform(0.2, 1), **extras))
    dearest = 0 if has("free") else 6
    conversions = [
        Conversion(a.name, b.name, random.uniform(0.5, 6), random.uniform(0, dearest))
        for a in products
        for b in products
        if a != b and random.random() < 0.85
    ]
    return Plant(products, Substitution(0, 0, not has("unguarded")), conversions)


@cache
def optimum_of(plant):
    solution = substock.solve(plant, method="iteration", tolerance=1e-5)
    assert solution.status == "optimal"
    return solution.average_cost


def reference_plants():
    with OPTIMA.open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        keys = ("demand_rate", "production_rate", "holding_cost", "backorder_cost")
        columns = zip(*(map(float, row[key].split(";")) for key in keys), strict=True)
        products = [Product(f"p{i}", *column) for i, column in enumerate(columns)]
        count = len(products)
        rates, costs = (
            np.broadcast_to([line.split(";") for line in row[key].split("|")], (count, count))
            for key in ("substitution_rate", "substitution_cost")
        )
        pairs = [(i, j) for i in range(count) for j in range(count) if i != j]
        conversions = [
            Conversion(f"p{i}", f"p{j}", float(rates[i, j]), float(costs[i, j])) for i, j in pairs
        ]
        guard = Substitution(0, 0, row["source_needs_stock"] == "yes")
        if sum(p.demand_rate / p.production_rate for p in products) < 0.85:  # the rest are slow
            yield Plant(products, guard, conversions), float(row["optimal_cost"])


@pytest.mark.parametrize(("plant", "optimum"), list(reference_plants())[::2])
def test_the_reference_optima_lie_between_the_bounds(plant, optimum):
    found = values(plant)
    assert found.get("rationing", 0) <= found["decomposition"] <= optimum * (1 + 1e-6)
    assert optimum <= found.get("fcfs", np.inf)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_of_a_random_plant_lies_between_the_bounds(kind, seed):
    plant = random_plant(kind, seed, count=3 if seed == 0 and kind != "orders" else 2)
    optimum, found = optimum_of(plant), values(plant)
    assert found.get("rationing", 0) <= found["decomposition"] <= optimum * (1 + 1e-5)
    assert optimum * (1 - 1e-5) <= found.get("fcfs", np.inf)
    assert found["decomposition"] >= 0.75 * optimum


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("levels", "lots"), [(1, 1), (3, 1), (6, 3)])
def test_a_small_grid_and_a_short_search_still_give_a_bound(kind, levels, lots, monkeypatch):
    def sizes(items, _):
        return levels, [(0 if item.loses_sales else -lots, lots) for item in items]

    monkeypatch.setattr(decomposition, "first_sizes", sizes)
    monkeypatch.setattr(Subproblem, "widen", lambda *_: 0)
    plant = random_plant(kind, 1)
    speeds = np.array([product.production_rate for product in plant.products])
    optimum = optimum_of(plant)
    for steps in (1, 30):
        assert -np.inf < decomposition.priced_cost(plant, speeds, steps) <= optimum * (1 + 1e-5)


def slow_sellers(seed):
    """Products that are best served from one cheap stock, where supply constraints matter."""
    random = np.random.default_rng(seed)
    products = [Product(f"p{i}", random.uniform(0.02, 0.06), 1, 0.3 + i, 20) for i in range(4)]
    plant = Plant(products, Substitution(20))
    costs = [Conversion(f"p{i}", f"p{j}", cost=random.uniform(1, 12)) for i, j in plant.pairs]
    return replace(plant, conversions=costs)


@pytest.mark.parametrize("seed", range(4))
def test_supply_constraints_never_break_the_bound_nor_lower_it_for_few_products(seed):
    plant = slow_sellers(seed)
    plain = decomposition.priced_cost(plant, np.ones(4), 30, constrained=False)
    assert plain <= values(plant)["decomposition"] <= optimum_of(plant) * (1 + 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_counting_racers_never_breaks_the_bound(seed, monkeypatch):
    monkeypatch.setattr("heuristics.bounds.subproblem._LEAST_RACERS", 1)
    monkeypatch.setattr(decomposition, "_MANY", 0)
    plant = slow_sellers(seed)
    optimum = optimum_of(plant)
    assert 0.9 * optimum < values(plant)["decomposition"] <= optimum * (1 + 1e-5)


def random_prices(kind):
    plant, random = random_plant(kind, 2, count=4), np.random.default_rng(0)
    items, _ = items_of(plant, np.array([p.production_rate for p in plant.products]))
    queue = ReferenceQueue(items, 5)
    supply = Supply(items, queue, True)
    multipliers = np.minimum(0.1 + 0.1 * random.random(len(supply.highest)), supply.highest)
    line, lots = random.normal(1, 1, 5), random.normal(1, 1, (5, len(items)))
    return items, queue, supply.prices(line, lots, supply.covered(multipliers, 0.01), 0.0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("counts_racers", [False, True])
def test_the_certificate_agrees_with_policy_iteration_at_any_prices(kind, counts_racers):
    """The compiled solver and the check are written apart, and must describe one problem."""
    items, queue, prices = random_prices(kind)
    for item in items:
        problem = Subproblem(item, queue, (0 if item.loses_sales else -3, 3), np.zeros(5))
        races = counts_racers and prices.supply.size > 0 and len(item.sources) > 0
        grid = problem.grid._replace(counts_racers=races)
        reach = item.largest_order
        solved, _ = policy_iteration(item, grid, prices, 0.0, reach, 1e-9, prices.zeros())
        assert least_rate(item, grid, prices, queue) == pytest.approx(solved, abs=1e-4)


@pytest.mark.parametrize("lot_value", [1.0, 4.0, 30.0])
def test_no_set_of_racers_saves_more_than_the_race_allows(lot_value):
    items, _, prices = random_prices("rates")
    for item, level in itertools.product(items, (0, 3)):
        rates, speed = item.inbound_rates, item.production_rate
        here, below = prices.supply[item.position, [level, max(level - 1, 0)], : len(rates)]
        net_costs = item.inbound_costs + prices.lots[level, item.sources] - lot_value
        by_line = min(speed, 1) * below + max(speed - 1, 0) * here
        savings = [
            make * (0.7 - by_line @ racers)
            - (rates @ racers) * (here @ racers)
            - rates * net_costs @ racers
            for make, *racers in itertools.product((0, 1), repeat=1 + len(rates))
        ]
        allowed = race(item, prices, level, lot_value, 0.7, 0.0, 0.0, prices.zeros())[0]
        assert allowed >= max(savings) - 1e-9


@pytest.mark.parametrize(
    ("product", "cost"),
    [
        (Product("a", 0.8, 1, 1, lost_sale_cost=20), 4.386482627),
        (Product("a", 1.0, 1, 1, lost_sale_cost=20), 35 / 6),
        (Product("a", 1.2, 1, 1, lost_sale_cost=20), 7.787811552),
    ],
)
def test_one_product_that_loses_sales_meets_its_closed_form(product, cost):
    assert cost * (1 - 1e-5) <= values(Plant([product]))["decomposition"] <= cost * (1 + 1e-9)


def test_a_queue_cut_short_is_made_up_for_by_a_pooled_stock(monkeypatch):
    plant = Plant(
        [Product("a", 0.4, 1, 0.2, 2), Product("b", 0.4, 1, 0.2, 0.5)], Substitution(5, 1)
    )
    monkeypatch.setattr("heuristics.bounds.sizing._MOST_LEVELS", 3)
    split = decomposition.priced_cost(plant, np.ones(2), 30)
    monkeypatch.setattr(decomposition, "_split", lambda items, _: (items, 0.0))
    assert decomposition.priced_cost(plant, np.ones(2), 30) < split <= 1.3785573


@pytest.mark.parametrize("kind", ["plain", "rates", "orders", "overloaded"])
@pytest.mark.parametrize(("time", "money", "lot"), [(168, 1, 1), (1, 1e-6, 1), (1e-3, 7, 250)])
def test_a_change_of_units_only_scales_the_bound(kind, time, money, lot):
    plant = random_plant(kind, 3)
    products = [
        replace(
            product,
            demand_rate=product.demand_rate * time * lot,
            production_rate=product.production_rate * time * lot,
            holding_cost=product.holding_cost * time * money / lot,
            backorder_cost=product.backorder_cost and product.backorder_cost * time * money / lot,
            lost_sale_cost=product.lost_sale_cost and product.lost_sale_cost * money / lot,
        )
        for product in plant.products
    ]
    conversions = [
        replace(pair, rate=pair.rate * time * lot, cost=pair.cost * money / lot)
        for pair in plant.conversions
    ]
    scaled = replace(plant, products=products, conversions=conversions, lot_size=lot)
    expected = {name: value * time * money for name, value in values(plant).items()}
    assert values(scaled) == pytest.approx(expected, rel=1e-9)


def test_thirty_products_get_a_bound_far_above_rationing():
    random = np.random.default_rng(0)
    products = [
        Product(f"p{i}", 0.5 / 30, 1, random.uniform(0.2, 1), random.uniform(5, 20))
        for i in range(30)
    ]
    plant = Plant(products, Substitution(5))
    costs = [Conversion(f"p{i}", f"p{j}", cost=random.uniform(5, 20)) for i, j in plant.pairs]
    plant = replace(plant, conversions=costs)
    found, plain = (
        values(plant),
        decomposition.priced_cost(plant, np.ones(30), 30, constrained=False),
    )
    assert 2.5 * found["rationing"] < plain < found["decomposition"] / 1.1 < found["fcfs"]


def test_slow_conversions_keep_the_bound_that_holds_each_source_to_its_rate():
    products = [Product(f"p{i}", 0.04, 1, 0.2 + 0.05 * i, 12) for i in range(14)]
    plant = Plant(products, Substitution(0.2, 1))
    plain = decomposition.priced_cost(plant, np.ones(14), 30, constrained=False)
    assert values(plant)["decomposition"] > 0.995 * plain
