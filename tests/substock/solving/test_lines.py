"""Lines with changeovers, by policy iteration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import substock
from formulations.mdp.events import NONE, Activity
from formulations.mdp.truncation import Decisions, idle_choices
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.iteration import optimise
from substock import Changeover, Line, Plant, Product
from substock.solving.exact import Problem, best_policy
from tests.lines import LINE_ROWS, line_of
from tests.plants import hard_plant


def solved(plant, tolerance=1e-6):
    solution = substock.solve(plant, method="iteration", tolerance=tolerance)
    assert solution.status == "optimal"
    return solution


@pytest.mark.parametrize("row", [2, 6, 9, 12])
def test_the_reference_optima_are_met(row):
    """The linear program's tests run the iteration on every row."""
    solution = solved(line_of(LINE_ROWS[row]))
    assert solution.average_cost == pytest.approx(float(LINE_ROWS[row]["optimal_cost"]), abs=4e-6)


@pytest.mark.parametrize("phases", [1, 4, 16])
def test_one_product_without_stock_has_the_backlog_of_an_erlang_queue(phases):
    solution = solved(Plant([Product("A", 0.6, 1, 1e3, 1)], line=Line(phases=phases)))
    backlog = 0.6 + 0.6**2 * (1 + 1 / phases) / (2 * 0.4)
    assert solution.average_cost == pytest.approx(backlog, rel=1e-6)


def test_lots_that_are_always_finished_give_cobhams_formula():
    products = [Product("A", 0.2, 1, 1e3, 3), Product("B", 0.3, 1, 1e3, 1)]
    assert solved(Plant(products, line=Line())).average_cost == pytest.approx(1.65, rel=1e-6)


def test_no_policy_of_a_tiny_line_does_better():
    """Sales are lost and a second lot is too dear to hold, so all policies can be listed."""
    demand, holding, lost, times, costs = (0.3, 0.2), (2, 1.5), (14, 15), (0.5, 0.8), (0.6, 0.3)
    stocks = list(product((0, 1), repeat=2))
    states = list(product(stocks, (0, 1), ("free", "making", "changing")))

    def cost_of(policy):
        generator, rates = np.zeros((len(states),) * 2), np.zeros(len(states))
        for row, (stock, m, work) in enumerate(states):
            rates[row] = np.dot(holding, stock) + np.multiply(demand, lost) @ np.equal(stock, 0)
            moves = [(demand[i], changed(stock, i, 0), m, work) for i in (0, 1) if stock[i]]
            if work == "making":
                moves.append((1.0, changed(stock, m, 1), m, "free"))
            if work == "changing":
                moves.append((1 / times[m], stock, m, "free"))
            for rate, after, j, doing in moves:
                if doing == "free" and (doing := policy[after, j]) == "changing":
                    j = 1 - j
                    rates[row] += rate * costs[j]
                generator[row, states.index((after, j, doing))] += rate
                generator[row, row] -= rate
        # A vanishing discount gives the gain from one start, whatever classes the policy has.
        values = np.linalg.solve(1e-9 * np.eye(len(states)) - generator, rates)
        return 1e-9 * values[states.index(((0, 0), 0, "making"))]

    def changed(stock, i, level):
        return (level, stock[1]) if i == 0 else (stock[0], level)

    free = list(product(stocks, (0, 1)))
    actions = [("free", "changing") if x[m] else ("free", "changing", "making") for x, m in free]
    best = min(cost_of(dict(zip(free, chosen, strict=True))) for chosen in product(*actions))
    products = [
        Product(n, demand[i], 1, holding[i], lost_sale_cost=lost[i]) for i, n in enumerate("AB")
    ]
    pairs = [Changeover("B", "A", times[0], costs[0]), Changeover("A", "B", times[1], costs[1])]
    solution = solved(Plant(products, changeovers=pairs))
    assert solution.costs["changeover"] > 0
    assert solution.average_cost == pytest.approx(best, rel=2e-6)


def test_a_product_that_is_converted_into_is_all_but_never_made():
    exact = best_policy(Problem.of(line_of(LINE_ROWS[10])), 1e-6, Budget(10**6))
    model, measures = exact.problem.model, exact.space.measures()
    assert measures.flows[model.options["activity"] == Activity.CHANGE_OVER].sum() < 1e-9
    assert measures.moved(model, Activity.MAKE, "target") == pytest.approx([0, 0.6], abs=1e-6)


def test_a_line_that_is_not_worth_running_rests_in_any_set_up():
    products = [Product(name, 0.1, 1, 5, lost_sale_cost=2) for name in "AB"]
    assert solved(Plant(products, line=Line(1, 3))).average_cost == pytest.approx(0.4)


def test_iteration_recovers_from_a_policy_that_never_changes_over():
    space = Problem.of(line_of(LINE_ROWS[3])).start(Budget(10**6))
    choices, activities = space.decisions.choices, space.model.options["activity"]
    changes = (choices != NONE) & (activities[choices] == Activity.CHANGE_OVER)
    space.decisions = Decisions(np.where(changes, idle_choices(space.model, len(choices)), choices))
    assert space.chain().stuck.any()
    assert optimise(space, 1e-6, Budget(10**6)).space.gain == pytest.approx(6.654514, abs=4e-6)


@pytest.mark.parametrize("row", [4, 6, 13])
def test_the_flows_and_times_of_the_line_add_up(row):
    plant = line_of(LINE_ROWS[row])
    exact = best_policy(Problem.of(plant), 1e-6, Budget(10**6))
    model, measures = exact.problem.model, exact.space.measures()
    assert measures.average_cost(model) == pytest.approx(exact.cost, rel=1e-5)
    making = measures.mode_shares[2 : 2 + 2 * plant.phases].sum()
    assert making == pytest.approx(model.load, rel=1e-5)
    entered, left = (
        np.bincount(model.options[end] + 1, measures.flows) for end in ("next_mode", "mode")
    )
    assert entered == pytest.approx(left, abs=1e-6)


def test_the_optimal_policy_costs_the_same_when_evaluated_or_simulated():
    plant = line_of(LINE_ROWS[8])
    first = replace(plant.products[0], backorder_cost=None, lost_sale_cost=12)
    plant = replace(
        plant, products=[first, replace(plant.products[1], order_sizes={1: 0.5, 2: 0.5})]
    )
    solution = solved(plant, 1e-5)
    exact = substock.evaluate(plant, solution.policy, method="exact")
    assert exact.average_cost == pytest.approx(solution.average_cost, rel=1e-4)
    run = substock.evaluate(plant, solution.policy, method="simulation", precision=0.01)
    assert run.average_cost == pytest.approx(solution.average_cost, abs=2 * run.error)


def test_many_modes_do_not_make_a_narrow_set_look_large():
    solution = solved(hard_plant(1053), 1e-3)
    assert solution.average_cost == pytest.approx(15.955773, abs=solution.error)
