"""Choosing the language in which the QPs are posed, and the options that HiGHS gets from both."""

import importlib
from typing import Any

from pricing_qp.solvers.splitting import Solver

# No thread count is set: HiGHS refuses one that differs from that of an earlier solve.
HIGHS_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "qp_iteration_limit": 200,  # three variables need about ten, but HiGHS can cycle for ever
    "simplex_iteration_limit": 200,
    "qp_regularization_value": 0.0,  # the default moves the answer in its seventh digit
}


def solver_for(modeller: str) -> Solver:
    """The function that solves one QP, or gives None if HiGHS fails. Imports only that language."""
    solver: Solver = importlib.import_module(f"pricing_qp.solvers.with_{modeller}").solve
    return solver
