"""The quantities of the flow against a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from formulations.schedule.outlook import outlook
from formulations.schedule.schedule import Run, Schedule
from heuristics.scheduling import annealing
from tests.shops import problem, shop


@pytest.mark.parametrize("seed", range(25))
def test_given_runs_get_the_quantities_of_the_linear_program(seed, monkeypatch):
    monkeypatch.setattr(annealing, "_MOVES_A_CELL", 0)
    rng, size, periods = np.random.default_rng(seed), 3, 6
    line = shop(
        size,
        rates=rng.uniform(6, 14, size),
        holding_costs=rng.uniform(0.2, 3, size),
        shortage_costs=rng.uniform(1, 9, size),
        loses_sales=rng.random(size) < 0.4,
        changeover_costs=0,
    )
    case = problem(line, rng.uniform(0, 7, (periods, size)), stock=rng.normal(2, 4, size))
    runs = [Run(t, i, 1) for t in range(periods) for i in range(size) if rng.random() < 0.5]
    may_run = np.zeros((periods, size), bool)
    for t in range(periods):
        may_run[t, ([0] + [run.product for run in runs if run.period < t])[-1]] = True
        may_run[t, [run.product for run in runs if run.period == t]] = True

    # The variables are made, on hand and short, each by period and product.
    same, before = np.eye(periods * size), np.eye(periods * size, k=-size)
    waits = np.tile(~line.loses_sales, periods)
    due = case.demand.mean - np.eye(periods, 1) * case.opening_stock
    costs = [np.tile(c, periods) for c in (0 * line.rates, line.holding_costs, line.shortage_costs)]
    best = linprog(
        np.concatenate(costs),
        np.hstack([np.kron(np.eye(periods), 1 / line.rates), np.zeros((periods, 2 * due.size))]),
        np.ones(periods),
        np.hstack([same, before - same, same - before * waits]),
        due.ravel(),
        [(0, None if is_open else 0) for is_open in may_run.ravel()] + [(0, None)] * 2 * due.size,
    )
    plan = annealing.annealed(case, Schedule(tuple(runs)))
    assert outlook(case, plan).cost == pytest.approx(best.fun)
