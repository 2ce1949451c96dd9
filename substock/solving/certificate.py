"""Handing the iteration's policy to the linear program, and checking what comes back.

The program gets the connected states that carry nearly all of the cost. All but the rarest have
a column for every option that the bias does not rule out, and the likeliest have all their options.
The check evaluates the program's policy on the whole set, and prices every option with its duals.
"""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from formulations.errors import SolverError
from formulations.mdp.events import Floats, Integers
from formulations.mdp.truncation import Decisions
from formulations.plant.limits import Limit, with_prices
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.improvement import improve
from substock.solving.exact import Exact

if TYPE_CHECKING:
    from linear_programs.columns import Columns
    from linear_programs.solvers import Answer

WARM_TOTAL = 1e6  # keeps the shares of rare states above HiGHS's tolerances
_AFFORDABLE_WORK = 1.5e10  # about a second of factorisation
_MOST_WORK = 4e12  # minutes, and a few GB
_FULLY_OPEN_STATES = 50
_NEAR_TIE = 0.01


def cold_total(exact: Exact) -> float:
    """What the time shares sum to for a solver with no basis.

    The costs are divided by it, and they too have to stay above that solver's tolerances.
    """
    from linear_programs.program import natural_unit

    power = np.round(np.log10(exact.scale / natural_unit(exact.scale)))
    return 10.0 ** min(int(power) + 4, 6)


def weighty_states(exact: Exact, allowance: float) -> Integers:
    """The connected states that carry all but `allowance` of the cost, as a share of it."""
    stationary, chain = exact.space.stationary, exact.chain
    weights = stationary * (np.abs(chain.costs) / exact.scale + 1)
    rising = np.sort(weights)
    within = weights >= rising[np.cumsum(rising[:-1]).searchsorted(allowance, "right")]
    # Only orders may be dropped. A state that lost its way back would hold far too much time.
    model, fresh = exact.problem.model, np.flatnonzero(within)
    while len(fresh):
        running = np.tile(np.append(~model.controlled, False), (len(fresh), 1))
        running[np.arange(len(fresh))[:, None], exact.space.decisions.choices[fresh]] = True
        ends = exact.space.truncation.successors[fresh][running[:, :-1] & ~model.is_demand]
        fresh = np.unique(ends[(ends >= 0) & ~within[ends.clip(0)]])
        within[fresh] = True
    return np.flatnonzero(chain.recurrent(within)).astype(np.int32)


def factorisation_work(exact: Exact, kept: Integers) -> float:
    """A measure of HiGHS's work, which grows with the number of states at one total stock."""
    totals = exact.space.states[kept].sum(axis=1)
    widths = np.bincount(totals - totals.min()).astype(float)
    return float((widths**3).sum()) * exact.problem.model.longest_order**2 + 2e5 * len(kept)


def would_dominate(exact: Exact, kept: Integers) -> bool:
    """Whether the factorisation would outlast the iteration, which large orders also slow."""
    patience = min(3, exact.problem.model.longest_order)
    return factorisation_work(exact, kept) > patience * _AFFORDABLE_WORK


def program_states(exact: Exact, tolerance: float) -> tuple[Integers, bool]:
    """The states for the program, and whether they had to be fewer than the tolerance asks."""
    # What is left out may all go unserved, so a high floor leaves out less.
    shares = [
        0.05 if limit.product is None else 0.2 * min(limit.bound, 0.25)
        for limit in exact.problem.limits
    ]
    allowance = wanted = min(shares, default=5.0) * min(tolerance, 1e-4)
    while factorisation_work(exact, kept := weighty_states(exact, allowance)) > _MOST_WORK:
        allowance *= 3
    return kept, allowance > wanted


def confirm(exact: Exact, kept: Integers, solver: str, tolerance: float, budget: Budget) -> Exact:
    """Solve the program on the kept states from the policy's basis, and check the answer.

    Raises
    ------
    SolverError
        If the answer fails the check.
    OutOfReachError
        If the time runs out.
    """
    from linear_programs.columns import Columns
    from linear_programs.program import Program
    from linear_programs.solvers import solve_with, solve_with_highs

    logging.getLogger("substock").info("Solving the linear program on %s states", f"{len(kept):,}")
    space, scale, problem = exact.space, exact.scale, exact.problem
    stationary = space.stationary[kept]
    open_wide = (stationary >= np.sort(stationary)[-_FULLY_OPEN_STATES:][0]) | np.isin(
        kept, list(space.decisions.mixed)
    )
    margins = np.where(open_wide, np.inf, _NEAR_TIE * scale)
    if not problem.limits:
        # What rare states could save is in the error already, and each pivot for it is slow.
        margins[~open_wide & (stationary < tolerance)] = -np.inf
    columns = Columns.reduced(space.truncation, kept, space.decisions.choices, space.bias, margins)
    reference = int(np.searchsorted(kept, exact.chain.reference))
    limits = _with_room(exact, kept, tolerance)
    if solver == "highs":
        program = Program(columns, problem.model, limits, reference, WARM_TOTAL, editable=False)
        answer = solve_with_highs(program, scale, budget.seconds_left, stationary)
        checked, allowed = adopted(exact, columns, answer, tolerance), tolerance * scale
    else:
        # A solver that starts from nothing is only as exact as its own tolerances, so its
        # optimum confirms the policy but does not replace it.
        program = Program(columns, problem.model, limits, reference, cold_total(exact))
        answer = solve_with(program, solver, scale, budget.seconds_left)
        checked, allowed = exact, max(tolerance, 1e-3) * scale
    answer = replace(answer, objective=answer.objective - columns.surcharge(answer.values))
    mismatch = max(abs(answer.objective - checked.cost), checked.cost - exact.cost)
    residual = _residual(checked, kept, reference, answer)
    bounds = np.array([limit.bound for limit in problem.limits])
    if (
        max(mismatch, residual) > allowed
        or (checked.usages() > bounds * (1 + tolerance) + 1e-9).any()
    ):
        raise SolverError(
            f"the linear program's optimum of {answer.objective:.9g} fails its check: its policy "
            f"costs {checked.cost:.9g}, with a Bellman residual of {residual:.2g}. The method "
            "'iteration' needs no linear program."
        )
    report = replace(reported(checked, solver, answer).report, bellman_residual=residual)
    return replace(checked, error=exact.error + max(0.0, checked.cost - exact.cost), report=report)


def reported(exact: Exact, solver: str, answer: "Answer") -> Exact:
    """The result with the figures of the linear program in its report."""
    report = replace(
        exact.report,
        lp_solver="HiGHS" if solver == "highs" else solver,
        lp_rows=answer.rows,
        lp_columns=answer.columns,
        lp_pivots=answer.pivots,
        lp_objective=float(answer.objective),
    )
    return replace(exact, report=report)


def adopted(exact: Exact, columns: "Columns", answer: "Answer", tolerance: float) -> Exact:
    """The result under the program's policy and prices, evaluated without the solver."""
    space, problem = exact.space, exact.problem
    found = columns.decisions(answer.values, min(2e-10, 1e-3 * tolerance))
    if not (found.mixed or problem.limits) and np.array_equal(found.choices, columns.choices):
        return exact
    choices = space.decisions.choices.copy()
    choices[columns.kept] = found.choices
    mixed = {int(columns.kept[row]): split for row, split in found.mixed.items()}
    prices = exact.prices if answer.prices is None else answer.prices
    priced = space.with_model(with_prices(problem.model, problem.limits, prices))
    evaluated = priced.with_decisions(Decisions(choices, mixed), 1e-2 * tolerance, exact.scale)
    return replace(exact.under(*evaluated, prices), prices=prices)


def _with_room(exact: Exact, kept: Integers, tolerance: float) -> list[Limit]:
    """The limits, tightened by what rounding and the states left out of the program may use."""
    left_out = 3 * max(0.0, 1 - float(exact.space.stationary[kept].sum()))
    limits = exact.problem.limits
    # A fill rate can lose all of that time, and a cap its own share. A floor of zero stays free.
    rooms = [limit.bound if limit.product is None else limit.bound < 1 for limit in limits]
    return [
        replace(
            limit, bound=limit.bound - room * (left_out + 0.1 * tolerance * min(limit.bound, 1))
        )
        for limit, room in zip(limits, rooms, strict=True)
    ]


def _residual(exact: Exact, kept: Integers, reference: int, answer: "Answer") -> float:
    """What all options, those without a column too, would save with the duals as the bias."""
    space, zeros = exact.space, np.zeros(len(exact.space.bias))
    _, savings = improve(space.truncation, space.bias, space.decisions.choices, zeros, space.gain)
    if answer.bias is not None:
        # At the program's edge the duals carry its surcharge, and cannot be set against the bias.
        duals: Floats = space.bias.copy()
        duals[kept] = answer.bias - answer.bias[reference] + duals[kept[reference]]
        known = np.append(zeros > 0, [True, True])
        known[kept] = True
        ends = space.truncation.successors[kept][:, space.model.controlled]
        inner = kept[known[ends].all(axis=1)]
        _, by_duals = improve(space.truncation, duals, space.decisions.choices, zeros, space.gain)
        savings[inner] = by_duals[inner]
    return float(space.stationary @ savings)
