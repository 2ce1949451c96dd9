"""A concave face posed in Pyomo and solved by HiGHS."""

import threading
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.solvers.highs import Highs

from formulations.market.demand import Floats
from pricing_qp.geometry.faces import ConcaveProgram
from pricing_qp.solvers.modellers import HIGHS_OPTIONS

_solving = threading.Lock()  # Pyomo redirects the whole process's output while HiGHS runs


def solve(program: ConcaveProgram) -> Floats | None:
    """The best point, or None if HiGHS does not report an optimum."""
    model = pyo.ConcreteModel()
    model.point = pyo.Var(range(len(program.slopes)), bounds=(-1, 1))
    point = list(model.point.values())

    def linear(weights: Floats) -> Any:
        return sum(weight * y for weight, y in zip(weights.tolist(), point, strict=True))

    bend = sum(weight * y**2 for weight, y in zip(program.bends.tolist(), point, strict=True))
    model.profit = pyo.Objective(expr=linear(program.slopes) - bend, sense=pyo.maximize)
    model.facets = pyo.ConstraintList()
    for row, limit in zip(program.rows, program.limits.tolist(), strict=True):
        model.facets.add((None, linear(row), limit))
    with _solving:
        results = Highs().solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=HIGHS_OPTIONS,
        )
    if results.solution_status != SolutionStatus.optimal:
        return None
    results.solution_loader.load_vars()
    return np.array([y.value or 0.0 for y in point])
