"""A concave face posed in CVXPY and solved by HiGHS."""

import threading
from functools import lru_cache

import cvxpy as cp
import numpy as np

from formulations.market.demand import Floats
from pricing_qp.geometry.faces import ConcaveProgram
from pricing_qp.solvers.modellers import HIGHS_OPTIONS


class _Template:
    """A QP whose numbers are parameters, so that CVXPY compiles it only once."""

    def __init__(self, num_rows: int, size: int) -> None:
        self.point = cp.Variable(size, bounds=[-1, 1])
        self.slopes, self.bends = cp.Parameter(size), cp.Parameter(size, nonneg=True)
        self.rows, self.limits = cp.Parameter((num_rows, size)), cp.Parameter(num_rows)
        self.problem = cp.Problem(
            cp.Maximize(self.slopes @ self.point - self.bends @ cp.square(self.point)),
            [self.rows @ self.point <= self.limits],
        )


@lru_cache(maxsize=256)
def _template(num_rows: int, size: int, thread: int) -> _Template:
    """Each thread has its own, as a solve writes into it."""
    return _Template(num_rows, size)


def solve(program: ConcaveProgram) -> Floats | None:
    """The best point, or None if HiGHS does not report an optimum."""
    num_rows, size = program.rows.shape
    spare = -num_rows % 12  # empty rows, so that a few templates serve every face
    posed = _template(num_rows + spare, size, threading.get_ident())
    posed.slopes.value, posed.bends.value = program.slopes, program.bends
    posed.rows.value = np.vstack([program.rows, np.zeros((spare, size))])
    posed.limits.value = np.concatenate([program.limits, np.ones(spare)])
    # In steps, because `Problem.solve` warns the user of a failure that the caller mends.
    data, chain, inverse = posed.problem.get_problem_data(cp.HIGHS)
    try:
        raw = chain.solve_via_data(posed.problem, data, solver_opts=dict(HIGHS_OPTIONS))
        solution = chain.invert(raw, inverse)
    except cp.SolverError:
        return None
    if solution.status != cp.OPTIMAL:
        return None
    return np.asarray(solution.primal_vars[posed.point.id], dtype=float)
