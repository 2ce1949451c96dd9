"""Solving the MILP with HiGHS from a plan, within counted work.

Pyomo's HiGHS interfaces cannot pass a start that sets only some variables, or stop by a count of
steps. So the model is compiled to matrices and handed to highspy.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from formulations.errors import InfeasibleLimitsError, SolverError

GAP = 1e-4  # between cost and bound, as a share of the cost, at which a plan counts as optimal
_GRACE = 0.5  # seconds that HiGHS may take to notice its time limit
_OPTIONS: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_rel_gap": GAP}
# HiGHS's own searches for plans take most of its time, and add little to a start near the optimum.
_PROVING = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

_log = logging.getLogger("substock")


@dataclass(frozen=True)
class Outcome:
    """`cost` is that of the plan left in the model's variables, or None if none was found."""

    cost: float | None
    bound: float
    timed_out: bool


def solve(
    model: Any,
    *,
    good_start: bool = False,
    work: float = math.inf,
    seconds: float = math.inf,
    enough: Callable[[float], bool] = lambda cost: False,
) -> Outcome:
    """Solve the model as it now stands, and leave the best plan in its variables.

    Parameters
    ----------
    good_start
        Whether the start, which is the integer variables that have values, is near the optimum.
    work
        The most steps of the search times rows. Unlike `seconds`, it stops each run alike.
    enough
        Whether a plan of this cost ends the search.

    Raises
    ------
    InfeasibleLimitsError, SolverError
        If the rows cannot all hold, or HiGHS fails.
    """
    deadline = time.monotonic() + seconds
    form, highs = loaded(model, _PROVING if good_start else {})
    given = [k for k, v in enumerate(form.columns) if v.is_integer() and v.value is not None]
    if given:
        values = np.array([form.columns[k].value for k in given], float)
        highs.setSolution(len(given), np.array(given, np.int32), values)
    search = _Search(highs, work / max(len(form.rows), 1), enough)
    timed_out = search.run(deadline)
    if search.best is not None:
        for variable, value in zip(form.columns, search.best.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return Outcome(search.cost, search.bound, timed_out)


def relaxation_bound(model: Any, seconds: float) -> float | None:
    """The optimum without integrality, or None if the time runs out."""
    _, highs = loaded(model, {"solve_relaxation": True, "time_limit": max(seconds, 0.0)})
    # HiGHS refuses to run on a thread that has run it before with another number of threads.
    worker = threading.Thread(target=highs.run, name="highs", daemon=True)
    worker.start()
    worker.join()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return highs.getInfo().objective_function_value


def loaded(model: Any, options: dict[str, Any]) -> tuple[Any, highspy.Highs]:
    """The model as matrices, and HiGHS with those matrices and these options."""
    with PauseGC():
        mixed = StandardFormFormat.MIXED_STANDARD_FORM
        form = LinearStandardFormCompiler().write(model, format=mixed)
    highs = highspy.Highs()
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    if highs.passModel(_matrices(form)) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the plan's model: a coefficient is out of range.")
    return form, highs


def _matrices(form: Any) -> highspy.HighsLp:
    lp, matrix, kinds = highspy.HighsLp(), form.A.tocsc(), highspy.HighsVarType
    lower, upper = np.array([variable.bounds for variable in form.columns], float).T
    senses = np.array([row.bound_type for row in form.rows])
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], form.c_offset[0]
    lp.col_lower_ = np.where(np.isnan(lower), -np.inf, lower).tolist()
    lp.col_upper_ = np.where(np.isnan(upper), np.inf, upper).tolist()
    lp.row_lower_ = np.where(senses <= 0, form.rhs, -np.inf).tolist()
    lp.row_upper_ = np.where(senses >= 0, form.rhs, np.inf).tolist()
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr.tolist(), matrix.indices.tolist()
    lp.a_matrix_.value_ = matrix.data.tolist()
    lp.integrality_ = [
        kinds.kInteger if v.is_integer() else kinds.kContinuous for v in form.columns
    ]
    return lp


class _Search:
    """HiGHS on another thread, as parts of its search heed neither Ctrl-C nor a time limit."""

    def __init__(self, highs: highspy.Highs, checks: float, enough: Callable[[float], bool]):
        self.highs, self.checks, self.enough = highs, checks, enough
        self.cancelled = False
        self.best: Any = None
        self.cost: float | None = None
        self.bound = 0.0
        highs.cbMipInterrupt.subscribe(self._check)
        highs.cbMipImprovingSolution.subscribe(self._keep)

    def run(self, deadline: float) -> bool:
        """Search, and say whether the time ran out."""
        if deadline < math.inf:
            self.highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        worker = threading.Thread(target=self.highs.run, name="highs", daemon=True)
        try:
            worker.start()
            while worker.is_alive() and time.monotonic() < deadline + _GRACE:
                worker.join(0.1)
                if self.cost is not None:
                    _log.info("Searching: cost %.6g, lower bound %.6g", self.cost, self.bound)
        finally:
            self.cancelled = True
        return worker.is_alive() or self._finish()

    def _finish(self) -> bool:
        status, kinds = self.highs.getModelStatus(), highspy.HighsModelStatus
        if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            raise InfeasibleLimitsError("no plan meets every row of the model. Loosen one.")
        if status not in (kinds.kOptimal, kinds.kInterrupt, kinds.kTimeLimit):
            reason = self.highs.modelStatusToString(status)
            raise SolverError(f"HiGHS stopped with the status {reason!r}.")
        info = self.highs.getInfo()
        self.bound = max(self.bound, info.mip_dual_bound)
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            self.best = np.array(self.highs.getSolution().col_value)
            self.cost = info.objective_function_value
        return status == kinds.kTimeLimit

    def _check(self, event: Any) -> None:
        state = event.data_out
        self.bound = max(self.bound, state.mip_dual_bound)
        self.checks -= 1
        spent = self.checks < 0
        event.interrupt(self.cancelled or spent or self.enough(state.mip_primal_bound))

    def _keep(self, event: Any) -> None:
        if not self.cancelled:
            self.best = np.array(event.data_out.mip_solution)
            self.cost = event.data_out.objective_function_value
