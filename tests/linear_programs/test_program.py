"""The linear program against plain enumeration of every deterministic policy."""

import itertools

import numpy as np
import pyomo.environ as pyomo
import pytest

from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import boundary_penalty, idle_choices
from formulations.plant.events import build_model
from formulations.plant.limits import limits_of
from heuristics.policy_iteration.state_space.penalties import truncate
from linear_programs.columns import Columns
from linear_programs.program import Program
from linear_programs.solvers import solve_with, solve_with_highs
from tests.plants import pair, random_plant

STATES = list(itertools.product((-1, 0, 1), (0, 1)))


def cheapest_by_enumeration(plant, penalty_rates):
    """The least average cost of any recurrent class of any policy on STATES."""
    position = {state: k for k, state in enumerate(STATES)}

    def step(state, down=None, up=None):
        return position.get(tuple(x - (i == down) + (i == up) for i, x in enumerate(state)))

    def actions(state):
        events = [
            [(step(state, up=i), p.production_rate, 0.0) for i, p in enumerate(plant.products)]
        ]
        events += [
            [(step(state, i, j), *pair)] for (i, j), pair in plant.pairs.items() if state[i] > 0
        ]
        for joint in itertools.product(
            *[[None, *(m for m in event if m[0] is not None)] for event in events]
        ):
            moves = [
                (step(state, down=i), p.demand_rate, 0.0) for i, p in enumerate(plant.products)
            ]
            row, cost = np.zeros(len(STATES)), penalty_rates[position[state]]
            cost += sum(
                max(x * p.holding_cost, -x * p.backorder_cost)
                for x, p in zip(state, plant.products, strict=True)
            )
            for end, rate, lump in (m for m in [*moves, *joint] if m and m[0] is not None):
                row[end] += rate
                row[position[state]] -= rate
                cost += rate * lump
            yield row, cost

    policies = list(itertools.product(*map(actions, STATES)))
    generators = np.array([[row for row, _ in policy] for policy in policies])
    limits = np.eye(len(STATES)) + generators / (1 + np.abs(generators).max())
    for _ in range(30):
        limits = limits @ limits
        limits /= limits.sum(axis=2, keepdims=True)
    return np.einsum(
        "pxy,py->px", limits, [[cost for _, cost in policy] for policy in policies]
    ).min()


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_the_best_of_all_policies(seed):
    plant, states = random_plant(seed), np.array(STATES, np.int32)
    model = build_model(plant)
    successors = StateIndex.of(states).successors(model, states)
    truncation = truncate(model, states, successors, boundary_penalty(model, states[-1]))
    columns = Columns.complete(truncation, idle_choices(model, len(states)))
    best = cheapest_by_enumeration(plant, truncation.penalty_rates)
    answer = solve_with_highs(Program(columns, model, (), 0, 1.0), 1.0)
    assert answer.pivots > 0
    assert answer.objective == pytest.approx(best, rel=1e-9)
    sealed = solve_with_highs(Program(columns, model, (), 0, 1.0, editable=False), 1.0)
    assert sealed.objective == pytest.approx(best, rel=1e-9)
    assert solve_with(
        Program(columns, model, (), 0, 1.0), "appsi_highs", 1.0
    ).objective == pytest.approx(best, rel=1e-9)


def test_matrix_rows_are_the_same_pyomo_model_as_expressions():
    plant = pair(min_fill_rate=0.3)
    model, states = build_model(plant), np.array(STATES, np.int32)
    successors = StateIndex.of(states).successors(model, states)
    truncation = truncate(model, states, successors, boundary_penalty(model, states[-1]))
    columns = Columns.complete(truncation, idle_choices(model, len(states)))
    point, seen = np.random.default_rng(0).random(len(columns)), []
    for editable in (True, False):
        program = Program(columns, model, limits_of(plant, model), 0, 10.0, editable=editable)
        for variable, value in zip(program.variables, point, strict=True):
            variable.value = value
        rows = list(program.pyomo.component_data_objects(pyomo.Constraint))
        figures = [[pyomo.value(row.body), pyomo.value(row.upper), row.equality] for row in rows]
        seen.append(np.append(figures, pyomo.value(program.pyomo.average_cost)))
    assert len(rows) == len(states) + len(columns.groups[0]) + 2
    assert seen[1] == pytest.approx(seen[0], rel=1e-12)
