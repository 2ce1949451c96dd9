"""The simulator against exact costs, for every kind of model."""

from dataclasses import replace

import numpy as np
import pytest

from formulations.mdp.events import Activity
from formulations.policies.table import TablePolicy
from heuristics.rules.catalogue import rule_policy
from heuristics.simulation import memo
from heuristics.simulation.estimation import simulate
from substock import Plant, Product, Substitution, Wip, evaluate, solve

A, B = Product("A", 0.3, 1, 1, 9), Product("B", 0.3, 1, 0.5, 3)
PLAIN = Plant([A, B], Substitution(5, 1))
FINISHED = [
    Product(name, 0.4, None, 0.8, 3, finishing_rate=1, revenue=10, order_sizes=sizes)
    for name, sizes in (("A", None), ("B", {1: 0.6, 2: 0.4}))
]
VARIANTS = {
    "plain": (PLAIN, {}),
    "lots": (replace(PLAIN, lot_size=0.5), {}),
    "unequal rates": (Plant([replace(A, production_rate=40), B], Substitution(5, 1)), {}),
    "order sizes": (Plant([replace(A, order_sizes={1: 0.7, 3: 0.3}), B], Substitution(5, 1)), {}),
    "lost sales": (
        Plant([Product("A", 0.9, 1, 1, lost_sale_cost=20, order_sizes={1: 0.5, 2: 0.5}), B]),
        {},
    ),
    "no guard": (Plant([A, B], Substitution(5, 1, source_needs_stock=False)), {}),
    "static": (PLAIN, {"production": "static", "substitution": "static"}),
    "two echelons": (Plant(FINISHED, Substitution(4, 2), wip=Wip(1.5, 0.3)), {}),
    "floor": (Plant([A, replace(B, min_fill_rate=0.93)], Substitution(5, 1)), {}),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_simulation_of_the_optimal_policy_agrees_with_its_cost(variant):
    """Twice the 95% interval, as some thirty figures are compared."""
    plant, options = VARIANTS[variant]
    solution = solve(plant, tolerance=1e-5, **options)
    run = evaluate(plant, solution.policy, method="simulation", threads=1)
    assert 0 < run.error <= 0.005 * abs(run.average_cost)
    assert run.average_cost == pytest.approx(solution.average_cost, abs=2 * run.error)
    assert run.average_cost == pytest.approx(sum(run.costs.values()))
    for found, exact in zip(run.products, solution.products, strict=True):
        error = 2 * run.fill_rate_errors[found.name] + 1e-5
        assert found.fill_rate == pytest.approx(exact.fill_rate, abs=error)
        assert sum(run.distributions[found.name].values()) == pytest.approx(1)
    exact = evaluate(plant, solution.policy, method="exact", tolerance=1e-6)
    assert exact.average_cost == pytest.approx(solution.average_cost, rel=2e-5)


def test_a_split_of_time_is_followed():
    """First come, first served, as a table: without its splits it would be a priority rule."""
    rule = rule_policy(Plant([A, B]), "fcfs")
    states = (rule.hedging_point - np.indices((30, 30)).reshape(2, -1).T).astype(np.int32)
    table = TablePolicy(rule.plant, states, rule.decisions(states), rule.hedging_point)
    cost = evaluate(rule.plant, rule).average_cost
    for policy in (rule, table):
        run = simulate(policy, rule.hedging_point, threads=1)
        assert run.average_cost == pytest.approx(cost, abs=2 * run.error)


@pytest.mark.parametrize(("demand", "precision"), [(0.5, 0.05), (0.9, 0.1)])
def test_intervals_cover_the_exact_cost(demand, precision):
    """Fewer than 52 of 60 would happen by chance less than three times in a thousand."""
    policy = rule_policy(Plant([Product("A", demand, 1, 1, 9)]), "priority")
    exact = evaluate(policy.plant, policy).average_cost
    runs = [
        simulate(policy, policy.hedging_point, precision=precision, seed=seed, threads=1)
        for seed in range(60)
    ]
    assert sum(abs(run.average_cost - exact) <= run.error for run in runs) >= 52
    spread = np.std([run.average_cost for run in runs])
    assert np.mean([run.error for run in runs]) < 3 * spread


def test_results_depend_on_the_seed_and_not_on_the_threads():
    costs = [
        evaluate(
            PLAIN, "lq-stla", method="simulation", precision=0.02, seed=s, threads=t
        ).average_cost
        for s, t in ((1, 1), (1, 3), (2, 1))
    ]
    assert costs[0] == costs[1] != costs[2]


def test_policies_share_their_random_numbers():
    """The total shortfall takes one path under all rules, so the line works equally long."""
    made = []
    for name in ("priority", "lq-stla-no-substitution", "fcfs"):
        policy = rule_policy(PLAIN, name)
        run = simulate(policy, policy.hedging_point, precision=0.5, threads=1)
        made.append(run.measures.moved(policy.model, Activity.MAKE, "target").sum())
    assert made == pytest.approx([made[0]] * 3, rel=1e-9)


def test_a_far_start_is_warmed_up():
    policy = rule_policy(PLAIN, "lq-stla")
    run = simulate(policy, np.array([-3000, 0], np.int32), precision=0.02, threads=1)
    exact = evaluate(PLAIN, policy).average_cost
    assert run.average_cost == pytest.approx(exact, abs=2 * run.error)


def test_a_full_memo_starts_again(monkeypatch):
    def decide(stock):
        return min(stock, key=stock.get) if min(stock.values()) < 2 else None

    options = {"method": "simulation", "precision": 0.1, "threads": 1}
    roomy = evaluate(PLAIN, decide, **options).average_cost
    monkeypatch.setattr(memo, "_MOST_STATES", 60)
    assert evaluate(PLAIN, decide, **options).average_cost == pytest.approx(roomy)


def test_a_lean_kernel_compiles_without_numbas_private_option(monkeypatch):
    from numba.core.cpu import CPUTargetOptions

    from heuristics.simulation.lean import lean_kernel

    for owner in CPUTargetOptions.__mro__:
        if "_nrt" in vars(owner):
            monkeypatch.delattr(owner, "_nrt")
    assert lean_kernel(lambda number: number + 1)(1) == 2
