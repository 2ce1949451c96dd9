"""Handing the iteration's policy to the linear program, and checking what comes back."""

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from formulations.errors import SolverError
from formulations.events import Floats, Integers
from formulations.truncation import Decisions
from heuristics.exact.budget import Budget
from heuristics.exact.chain import Chain
from heuristics.exact.improvement import improve
from heuristics.exact.iteration import Optimum
from heuristics.exact.region import Region
from substock.solution import SolverReport

if TYPE_CHECKING:
    from linear_programs.columns import Columns
    from linear_programs.solvers import Answer

TOTAL_TIME = 1e6  # keeps the shares of rare states above HiGHS's tolerances
_FULLY_OPEN_STATES = 50
_NEAR_TIE = 0.01


@dataclass(frozen=True, eq=False)
class Checked:
    """A policy with the error of its cost, and how it was found."""

    region: Region
    error: float
    report: SolverReport


def weighty_states(chain: Chain, masses: Floats, allowance: float) -> Integers:
    """The connected states that carry all but `allowance` of the cost."""
    weights = masses * (np.abs(chain.costs) + np.abs(masses @ chain.costs) + 1e-300)
    order = np.argsort(weights)
    within = np.ones(len(masses), bool)
    within[order[np.cumsum(weights[order]) <= allowance]] = False
    return np.flatnonzero(chain.recurrent(within)).astype(np.int32)


def factorisation_dominates(kept: Integers, region: Region) -> bool:
    """Whether HiGHS would take far longer than the iteration did.

    The fill of the factors grows with the width of the set: the states at one total stock.
    """
    widths = np.bincount(region.levels[kept]).astype(float)
    reach = int(region.model.options["taken"].max(initial=1))
    return float((widths**3).sum()) * reach**2 > WORK or len(kept) > 150_000


WORK = 4e10


def margins(masses: Floats, scale: float) -> Floats:
    """How much worse than the chosen option a rival may be, and still get a column."""
    heavy = masses >= np.sort(masses)[-_FULLY_OPEN_STATES:][0]
    return np.where(heavy, np.inf, _NEAR_TIE * scale)


def confirm(
    optimum: Optimum, kept: Integers, solver: str, tolerance: float, budget: Budget
) -> Checked:
    """Solve the program on the kept states from the optimum's basis, and check the answer.

    Raises
    ------
    SolverError
        If the program's optimum is not the cost of its own policy, or its duals are no bias.
    OutOfReachError
        If the time runs out.
    """
    from linear_programs.columns import Columns
    from linear_programs.program import Program
    from linear_programs.solvers import solve_with, solve_with_highs

    region, scale = optimum.region, optimum.scale
    logging.getLogger("substock").info("Solving the linear program on %s states", f"{len(kept):,}")
    rivals = margins(region.masses[kept], scale)
    columns = Columns.reduced(
        region.truncation, kept, region.decisions.choices, region.bias, rivals
    )
    anchor = int(np.searchsorted(kept, optimum.chain.anchor))
    if solver == "highs":
        program = Program(columns, region.model, (), anchor, TOTAL_TIME)
        answer, allowed = solve_with_highs(program, scale, budget.seconds_left), tolerance
    else:
        # A solver that starts from nothing is only as exact as its own tolerances.
        program = Program(columns, region.model, (), anchor, 1e3)
        answer, allowed = solve_with(program, solver), max(tolerance, 1e-3)
    checked = adopted(region, columns, answer, 0.02 * tolerance, scale)
    if solver != "highs" and checked.gain > region.gain:
        checked = region
    mismatch = max(abs(answer.objective - checked.gain), checked.gain - region.gain)
    residual = _residual(checked, kept, anchor, answer.bias)
    if max(mismatch, residual) > allowed * scale:
        raise SolverError(
            f"the linear program's optimum of {answer.objective:.9g} fails its check: its policy "
            f"costs {checked.gain:.9g}, with a Bellman residual of {residual:.2g}. The method "
            "'iteration' needs no linear program."
        )
    report = with_program(SolverReport(optimum.rounds, optimum.steps, residual), solver, answer)
    return Checked(checked, max(optimum.error, mismatch, residual), report)


def with_program(report: SolverReport, solver: str, answer: "Answer") -> SolverReport:
    """The report with the figures of a linear program."""
    return replace(
        report,
        lp_solver="HiGHS" if solver == "highs" else solver,
        lp_rows=answer.rows,
        lp_columns=answer.columns,
        lp_pivots=answer.pivots,
        lp_objective=float(answer.objective),
    )


def adopted(
    region: Region, columns: "Columns", answer: "Answer", accuracy: float, scale: float
) -> Region:
    """The region under the program's policy, evaluated without the solver."""
    found = columns.decisions(answer.values, 1e-6 / TOTAL_TIME)
    if not found.mixed and np.array_equal(found.choices, columns.choices):
        return region
    choices = region.decisions.choices.copy()
    choices[columns.kept] = found.choices
    mixed = {int(columns.kept[row]): split for row, split in found.mixed.items()}
    region = replace(region, decisions=Decisions(choices, mixed))
    chain = region.chain()
    chain.settle(0.1 * accuracy)
    allowed = accuracy * (np.abs(chain.costs) + scale)
    region.masses = chain.masses
    region.gain, region.bias = chain.evaluate(region.bias, region.gain, allowed)
    return region


def _residual(region: Region, kept: Integers, anchor: int, duals: Floats | None) -> float:
    """What all options, those without a column too, would save with the duals as the bias."""
    bias = region.bias.copy()
    if duals is not None:
        bias[kept] = duals - duals[anchor] + bias[kept[anchor]]
    _, savings = improve(region.truncation, bias, region.decisions.choices, np.zeros(len(bias)))
    return float(region.masses @ savings)
