"""Orders, conditions and invariants of the thesis's policies."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from formulations.plant.events import build_model
from heuristics.policy_iteration.budget import Budget
from heuristics.rules.catalogue import RULE_NAMES, rule_policy
from heuristics.rules.line import Line
from heuristics.rules.orders import ORDER_RULES, by_local_search, by_subsets
from heuristics.rules.priority import PriorityQueue
from heuristics.rules.priority_queue import moments, shortfall
from heuristics.simulation.chains import solve_chain
from substock import Conversion, InputError, Plant, Product, Substitution, evaluate, solve


def random_plant(count, load, seed):
    random = np.random.default_rng(seed)
    demands = load * random.dirichlet(np.full(count, 3.0))
    products = [
        Product(f"P{k}", demand, 1, random.uniform(0.2, 1), random.uniform(5, 20))
        for k, demand in enumerate(demands)
    ]
    return Plant(products, Substitution(5, random.uniform(0.2, 3)))


def order_cost(line, order):
    return sum(product.cost for product in PriorityQueue(line, order).products)


@pytest.mark.parametrize("seed", range(4))
def test_best_order_equals_the_best_of_all_orders(seed):
    plant = random_plant(5, 0.8, seed)
    line = Line(plant, build_model(plant))
    best = min(permutations(range(5)), key=lambda order: order_cost(line, order))
    assert rule_policy(plant, "priority").order == tuple(f"P{k}" for k in best)


def test_equal_products_keep_their_order():
    plant = Plant([Product(name, 0.2, 1, 1, 9) for name in "ABCD"])
    for rule in ORDER_RULES:
        assert rule_policy(plant, "priority", rule).order == tuple("ABCD")


@pytest.mark.parametrize("seed", range(3))
def test_local_search_comes_close_to_the_best_order(seed):
    plant = random_plant(12, 0.8, seed)
    line = Line(plant, build_model(plant))
    data = np.array([line.loads, line.holding, line.backlog])
    best, found = order_cost(line, by_subsets(data)), order_cost(line, by_local_search(data))
    assert best - 1e-9 <= found <= 1.01 * best


def test_no_rule_beats_the_best_order_of_many_products():
    plant = random_plant(25, 0.7, 0)
    costs = [evaluate(plant, "priority", order=rule).average_cost for rule in ORDER_RULES]
    assert costs[0] == pytest.approx(min(costs))


def test_simple_order_rules_and_their_names_in_the_thesis():
    plant = Plant(
        [Product("A", 0.3, 1, 1, 5), Product("B", 0.1, 1, 1, 4), Product("C", 0.2, 1, 1, 9)]
    )
    assert rule_policy(plant, "priority", "Bo").order == ("C", "A", "B")
    assert rule_policy(plant, "priority", "demand").order == ("B", "C", "A")


def test_shortfall_law_has_the_stated_moments():
    chances = shortfall(0.25, 0.5, 1, 9, whole=True).chances
    levels = np.arange(len(chances))
    mean = levels @ chances
    assert (mean, (levels - mean) ** 2 @ chances) == pytest.approx(moments(0.25, 0.5), rel=1e-6)


@pytest.mark.parametrize("name", ["priority", "fcfs"])
def test_formulas_agree_with_the_chain(name):
    policy = rule_policy(random_plant(3, 0.55, 1), name)
    model, formula = policy.model, policy.closed_form()
    chain = solve_chain(policy, policy.hedging_point, 1e-7, Budget.of(model))
    assert chain.average_cost == pytest.approx(formula.average_cost(model), rel=1e-6)
    assert chain.measures.fill_rates(model) == pytest.approx(formula.fill_rates(model), abs=1e-6)


@pytest.mark.parametrize("name", ["prio-dh", "prio-dh-one-way", "prio-dh-no-substitution"])
def test_improvement_never_costs_more_than_the_priority_queue(name):
    for seed in range(4):
        plant = random_plant(3, 0.65, seed)
        assert evaluate(plant, name).average_cost <= evaluate(plant, "priority").average_cost + 1e-6


@pytest.mark.parametrize("name", RULE_NAMES)
def test_costs_scale_with_the_time_unit_and_an_idle_product_changes_nothing(name):
    plant = random_plant(2, 0.6, 5)
    pair = Conversion("P0", "P1", 60, 0.5), Conversion("P1", "P0", 60, 0.5)
    faster = [
        Product(p.name, 12 * p.demand_rate, 12, 12 * p.holding_cost, 12 * p.backorder_cost)
        for p in plant.products
    ]
    # The look-ahead of LQ-SSTLA counts the products.
    faster += [Product("idle", 0, 3, 0, 0)] * ("sstla" not in name)
    cost = evaluate(replace(plant, substitution=Substitution(5, 0.5)), name).average_cost
    assert evaluate(Plant(faster, None, pair), name).average_cost == pytest.approx(12 * cost)


@pytest.mark.parametrize("name", RULE_NAMES)
def test_rules_rest_at_their_base_stocks_and_decide_far_from_them(name):
    policy = rule_policy(random_plant(3, 0.7, 2), name)
    assert policy.decide(policy.base_stock).produce is None
    action = policy.decide({"P0": -10_000, "P1": 10_000, "P2": 10_000})
    assert action.produce == "P0"
    assert all(target == "P0" for _, target in action.convert)


def test_unmet_conditions_are_named():
    first, second = random_plant(2, 0.5, 0).products
    lost = replace(second, backorder_cost=None, lost_sale_cost=5)
    with pytest.raises(InputError, match=r"'lq-stla' does not apply.*loses sales.*'tuned'"):
        rule_policy(Plant([first, lost]), "lq-stla")
    slow = Plant([first, replace(second, production_rate=0.1)], Substitution(5, 1))
    with pytest.raises(InputError, match=r"'fcfs' does not apply.*without conversions"):
        rule_policy(slow, "fcfs")


@pytest.mark.parametrize("name", ["priority", "lq-stla", "fcfs"])
def test_large_orders_get_the_safety_stock_that_they_need(name):
    """With one product every rule is a base stock, and the best one is optimal."""
    plant = Plant([Product("A", 0.6, 1, 1, 9, order_sizes={1: 0.5, 4: 0.5})])
    found, best = evaluate(plant, name), solve(plant, method="iteration")
    assert found.hedging_point == best.hedging_point
    assert found.average_cost == pytest.approx(best.average_cost, rel=0.01)


def test_first_come_keeps_the_order_of_arrival_at_unequal_rates():
    """With no stock each order waits as Pollaczek and Khinchine say. Shared time would not."""
    plant = Plant([Product("A", 1, 10, 1e3, 1), Product("B", 0.5, 1, 1e3, 1)])
    wait = (1 / 10**2 + 0.5 / 1**2) / (1 - 0.6)
    found = evaluate(plant, "fcfs", threads=1)
    assert found.method == "simulation"
    backlogs = [product.backorders for product in found.products]
    assert backlogs == pytest.approx([wait + 0.1, 0.5 * (wait + 1)], rel=0.015)


@pytest.mark.parametrize(
    ("name", "order", "message"),
    [
        ("priority", ["P0"], "leaves out 'P1'"),
        ("priority", ["P0", "P0"], "appears twice"),
        ("priority", ["P0", "P7"], "unknown product"),
        ("priority", "bset", "Did you mean 'best'"),
        ("sicost", "best", "has no priority order"),
    ],
)
def test_bad_orders(name, order, message):
    with pytest.raises(InputError, match=message):
        rule_policy(random_plant(2, 0.5, 0), name, order)
