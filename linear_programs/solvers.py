"""Solving a program: with HiGHS from the starting policy's basis, or with any Pyomo solver.

A deterministic policy is a basis: every π, the chosen y of each event or else that capacity row's
slack, and the slack of one balance row. A chosen y that takes no time replaces its π. Pyomo's own
HiGHS interfaces cannot pass a basis, so the model is compiled to matrices and handed to highspy.
"""

import logging
import math
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.core import Suffix, Var

from formulations.errors import InfeasibleLimitsError, InputError, OutOfReachError, SolverError
from formulations.mdp.events import Floats
from linear_programs.matrices import Matrices, matrices_of
from linear_programs.program import Program

_Status = highspy.HighsModelStatus
_DUAL, _PRIMAL = 1, 4
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "factor_pivot_threshold": 0.5,  # the default of 0.1 loses the tiny time shares
    "simplex_dual_edge_weight_strategy": 1,  # steepest edge would first invert the whole basis
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
}
# The feasibility tolerance, as a share of all time, and the simplex of each try from the basis.
# Rounding can leave a rare state's share just below zero, and pivoting on that can fail.
_WARM_TRIES = ((1e-11, _DUAL), (1e-9, _DUAL), (1e-9, _PRIMAL))
_INFEASIBLE = "no policy on these states meets every row. Loosen one, or raise extra_stock."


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


def solve_with_highs(
    program: Program, cost_unit: float, seconds: float = math.inf, shares: Floats | None = None
) -> Answer:
    """Solve from the starting policy's basis. `cost_unit` is the rough size of the optimum.

    `shares` are the starting policy's time shares, if it visits every state of the program.

    Raises
    ------
    InfeasibleLimitsError, OutOfReachError, SolverError
        If the rows cannot all hold, the time runs out, or HiGHS fails.
    """
    deadline, sense = time.monotonic() + seconds, int(program.objective().sense)
    form, scale = matrices_of(program), program.total / cost_unit
    row_units, column_units = _units(program, form, shares)
    highs = _solved(program, _highs_model(form, scale, row_units, column_units), form, deadline)
    solution, info = highs.getSolution(), highs.getInfo()
    values = np.array(solution.col_value) * column_units
    duals = np.append(solution.row_dual / row_units, 0.0) / scale  # the last answers for NONE
    if program.editable:
        for variable, value in zip(form.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        suffix = _dual_suffix(program)
        for row, dual in zip(form.constraints, (sense * duals).tolist(), strict=False):
            suffix[row] = suffix.get(row, 0.0) + dual  # a range is compiled to two rows
    duals *= program.total
    return Answer(
        sense * info.objective_function_value / scale,
        program.values() if program.editable else values / program.total,
        rows=form.matrix.shape[0],
        columns=form.matrix.shape[1],
        bias=duals[form.rows["balance"]] / program.rate_unit,
        prices=np.maximum(-duals[form.rows["limit"]], 0.0) / program.limit_units,
        pivots=info.simplex_iteration_count,
    )


def _solved(program: Program, lp: highspy.HighsLp, form: Matrices, deadline: float) -> Any:
    """HiGHS at the optimum. If added rows lead far from the basis, it starts from nothing."""
    basis, statuses = _basis(program, form), []
    tries: list[tuple[Any, dict[str, Any]]] = []
    for slack, simplex in _WARM_TRIES:
        options = {"primal_feasibility_tolerance": max(1e-9, slack * program.total)}
        options |= {"simplex_strategy": simplex, "simplex_iteration_limit": lp.num_row_ + 1000}
        tries.append((basis, _OPTIONS | options))
    if program.editable:
        tries.insert(1, (None, {"output_flag": False, "threads": 1}))
    for start, options in tries:
        highs = highspy.Highs()
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if highs.passModel(lp) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the linear program: a coefficient is out of range.")
        if start is not None and highs.setBasis(start) == highspy.HighsStatus.kError:
            continue  # a user has taken out rows or fixed variables
        statuses.append(status := _run(highs, deadline))
        if status == _Status.kOptimal:
            return highs
        if status == _Status.kInfeasible and start is None:
            break
    if _Status.kInfeasible in statuses:
        raise InfeasibleLimitsError(_INFEASIBLE)
    status_text = highs.modelStatusToString(highs.getModelStatus())
    raise SolverError(f"HiGHS stopped with the status {status_text!r}.")


def _dual_suffix(program: Program) -> Any:
    """The model's `dual`, emptied, which is where Pyomo's users look for the rows' duals."""
    if program.pyomo.component("dual") is None:
        program.pyomo.dual = Suffix(direction=Suffix.IMPORT)
    program.pyomo.dual.clear()
    return program.pyomo.dual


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


def solve_with(program: Program, name: str, cost_unit: float, seconds: float = math.inf) -> Answer:
    """Solve from scratch with the named Pyomo solver. The rest is as in `solve_with_highs`."""
    from pyomo.environ import TerminationCondition, check_optimal_termination, value

    pyomo, duals, deadline = program.pyomo, _dual_suffix(program), time.monotonic() + seconds
    limit = {"timelimit": max(1, math.ceil(seconds))} if seconds < math.inf else {}
    if not all(variable.is_continuous() for variable in pyomo.component_data_objects(Var)):
        pyomo.del_component(duals)  # some solvers fail if asked for duals that do not exist
    with program.in_natural_units(cost_unit) as unit, suppress(subprocess.TimeoutExpired):
        results = find_solver(name).solve(pyomo, load_solutions=False, **limit)
        if check_optimal_termination(results):
            pyomo.solutions.load_from(results)
            duals.update([(row, unit * dual) for row, dual in duals.items()])
            objective = unit * value(program.objective())
            return Answer(objective, program.values(), pyomo.nconstraints(), pyomo.nvariables())
        if results.solver.termination_condition == TerminationCondition.infeasible:
            raise InfeasibleLimitsError(_INFEASIBLE)
    if time.monotonic() > deadline:
        raise OutOfReachError(f"the time ran out in {name}.")
    raise SolverError(f"{name} stopped with the status {results.solver.termination_condition}.")


def _units(program: Program, form: Matrices, shares: Floats | None) -> tuple[Floats, Floats]:
    """The unit of each row and of each column: the root of its state's time share.

    A state that mostly moves one way tempts HiGHS to pivot on that move, and a run of such pivots
    loses all precision. In these units a move and its reverse are about equal, and both are small.
    """
    rows, columns = map(np.ones, form.matrix.shape)
    if shares is not None:
        roots, own = np.sqrt(np.maximum(shares / shares.max(), 1e-16)), program.columns
        rows[form.rows["balance"]] = roots
        rows[form.rows["capacity"]] = roots[own.groups[0][own.capped]]
        columns[form.columns] = np.append(roots, roots[own.entries[0]])
    if program.editable:  # an added row may be in any unit
        added = np.setdiff1d(np.arange(len(rows)), np.concatenate(list(form.rows.values())))
        largest = abs(form.matrix).max(axis=1).toarray().ravel()[added]
        rows[added] = np.where(largest > 0, largest, 1.0)
    return rows, columns


def _highs_model(form: Matrices, scale: float, rows: Floats, columns: Floats) -> highspy.HighsLp:
    lp, matrix = highspy.HighsLp(), form.matrix
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.costs * columns * scale, form.offset * scale
    lp.col_lower_, lp.col_upper_ = ((bounds / columns).tolist() for bounds in form.column_bounds)
    lp.row_lower_, lp.row_upper_ = ((bounds / rows).tolist() for bounds in form.row_bounds)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr.tolist(), matrix.indices.tolist()
    factors = np.repeat(columns, np.diff(matrix.indptr)) / rows[matrix.indices]
    lp.a_matrix_.value_ = (matrix.data * factors).tolist()
    return lp


def _basis(program: Program, form: Matrices) -> highspy.HighsBasis:
    status, (basic, tight) = highspy.HighsBasisStatus, program.columns.basis()
    # The last entries answer for NONE.
    rows = np.full(form.matrix.shape[0] + 1, status.kBasic, object)
    columns = np.full(form.matrix.shape[1] + 1, status.kLower, object)
    columns[form.columns[basic]] = status.kBasic
    rows[np.delete(form.rows["balance"], program.reference)] = status.kLower
    rows[form.rows["total"]] = status.kLower
    rows[form.rows["capacity"][tight]] = status.kUpper
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = columns[:-1].tolist(), rows[:-1].tolist()
    basis.alien = False  # or HiGHS would factorise it once more, only to check its rank
    return basis


def _run(highs: highspy.Highs, deadline: float) -> _Status:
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
