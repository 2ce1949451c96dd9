"""Solving a program: with HiGHS from the starting policy's basis, or with any Pyomo solver.

A deterministic policy is a basis: every π, the chosen y of each event or else that capacity row's
slack, and the slack of one balance row. Pyomo's own HiGHS interfaces cannot pass a basis, so the
model is compiled to matrices and handed to highspy.
"""

import logging
import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from formulations.errors import InfeasibleLimitsError, InputError, OutOfReachError, SolverError
from formulations.events import Floats
from linear_programs.program import Program

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "factor_pivot_threshold": 0.5,  # the default of 0.1 loses the tiny time shares
    "simplex_dual_edge_weight_strategy": 1,  # steepest edge would first invert the whole basis
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
}


@dataclass(frozen=True, eq=False)
class Answer:
    """An optimal solution. Only HiGHS gives the bias, the limits' prices and the pivots."""

    objective: float
    values: Floats
    rows: int
    columns: int
    bias: Floats | None = None
    prices: Floats | None = None
    pivots: int | None = None


def solve_with_highs(program: Program, cost_unit: float, seconds: float = math.inf) -> Answer:
    """Solve from the starting policy's basis. `cost_unit` is the rough size of the optimum.

    Raises
    ------
    InfeasibleLimitsError, OutOfReachError, SolverError
        If the rows cannot all hold, the time runs out, or HiGHS fails.
    """
    pyomo = program.pyomo
    with PauseGC():
        form = LinearStandardFormCompiler().write(
            pyomo, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        scale = program.total / cost_unit
        matrices, basis = _matrices(form, scale), _basis(program, form)
    deadline = time.monotonic() + seconds
    # Rounding can leave a rare state's share just below zero, and pivoting on that can fail.
    for slack in (1e-11, 1e-9):
        highs = highspy.Highs()
        feasibility = {"primal_feasibility_tolerance": max(1e-9, slack * program.total)}
        for name, value in (_OPTIONS | feasibility).items():
            highs.setOptionValue(name, value)
        if highs.passModel(matrices) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the linear program: a coefficient is out of range.")
        highs.setBasis(basis)
        if (status := _run(highs, deadline)) == highspy.HighsModelStatus.kOptimal:
            break
    if status == highspy.HighsModelStatus.kInfeasible:
        raise InfeasibleLimitsError(
            "no policy on these states meets every row. Loosen one, or raise extra_stock."
        )
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}.")
    solution, info = highs.getSolution(), highs.getInfo()
    for variable, value in zip(form.columns, solution.col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    duals = {
        id(row.constraint): dual for row, dual in zip(form.rows, solution.row_dual, strict=True)
    }

    def duals_of(rows: Any) -> Floats:
        return cost_unit * np.array([duals.get(id(row), 0.0) for row in rows.values()])

    return Answer(
        info.objective_function_value / scale,
        program.values(),
        rows=len(form.rows),
        columns=len(form.columns),
        bias=duals_of(pyomo.balance) / program.rate_unit,
        prices=np.maximum(-duals_of(pyomo.limit), 0.0) / program.limit_units,
        pivots=info.simplex_iteration_count,
    )


def find_solver(name: str) -> Any:
    """The Pyomo solver of that name, if it is installed."""
    from pyomo.common.log import LoggingIntercept
    from pyomo.environ import SolverFactory

    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        solver = SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(
                f"Pyomo finds no installed solver named {name!r}. Install it, or leave the "
                "option out to use HiGHS."
            )
    return solver


def solve_with(program: Program, name: str) -> Answer:
    """Solve from scratch with the named Pyomo solver."""
    from pyomo.environ import check_optimal_termination, value

    results = find_solver(name).solve(program.pyomo, load_solutions=False)
    if not check_optimal_termination(results):
        raise SolverError(f"{name} stopped with the status {results.solver.termination_condition}.")
    pyomo = program.pyomo
    pyomo.solutions.load_from(results)
    return Answer(
        value(pyomo.average_cost), program.values(), pyomo.nconstraints(), pyomo.nvariables()
    )


def _matrices(form: Any, scale: float) -> highspy.HighsLp:
    lp, matrix = highspy.HighsLp(), form.A.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0] * scale, form.c_offset[0] * scale
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
    lp.col_lower_ = np.nan_to_num(bounds[:, 0], nan=-np.inf)
    lp.col_upper_ = np.nan_to_num(bounds[:, 1], nan=np.inf)
    senses = np.array([row.bound_type for row in form.rows])
    lp.row_lower_ = np.where(senses <= 0, form.rhs, -np.inf)
    lp.row_upper_ = np.where(senses >= 0, form.rhs, np.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr.tolist(), matrix.indices.tolist()
    lp.a_matrix_.value_ = matrix.data.tolist()
    if any(not variable.is_continuous() for variable in form.columns):
        raise InputError(
            "the model has integer variables. Name a solver for it, such as 'appsi_highs'."
        )
    return lp


def _basis(program: Program, form: Any) -> highspy.HighsBasis:
    pyomo, columns, status = program.pyomo, program.columns, highspy.HighsBasisStatus
    chosen, count = columns.chosen(), len(columns.kept)
    basic = {id(program.variables[j]) for j in (*range(count), *(count + np.flatnonzero(chosen)))}
    busy = {id(pyomo.capacity[k]) for k in columns.groups[2][chosen].tolist()}
    tight = {id(row) for row in (*pyomo.balance.values(), pyomo.total)}
    tight.remove(id(pyomo.balance[program.anchor]))
    basis, inside, lower, upper = highspy.HighsBasis(), status.kBasic, status.kLower, status.kUpper
    basis.col_status = [inside if id(variable) in basic else lower for variable in form.columns]
    basis.row_status = [
        lower if id(row) in tight else upper if id(row) in busy else inside for row, _ in form.rows
    ]
    basis.alien = False  # or HiGHS would factorise it once more, only to check its rank
    return basis


def _run(highs: highspy.Highs, deadline: float) -> highspy.HighsModelStatus:
    """Run on another thread, as a factorisation heeds neither Ctrl-C nor a time limit."""
    cancelled = threading.Event()
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(cancelled.is_set()))
    worker = threading.Thread(target=highs.run, name="highs", daemon=True)
    try:
        worker.start()
        while worker.is_alive():
            worker.join(0.1)
            if worker.is_alive() and time.monotonic() > deadline:
                raise OutOfReachError("the time ran out in HiGHS.")
    finally:
        cancelled.set()
    return highs.getModelStatus()
