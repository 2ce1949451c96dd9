"""Handing the iteration's policy to the linear program, and checking what comes back.

The program gets the states that carry nearly all of the cost. All but the rarest have a column for
every option that the bias does not rule out, and the likeliest have all their options. The check
evaluates the program's policy on the whole set. It also finds the reduced cost of every option in
every state, from the program's duals and beyond its states from the bias.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from formulations.errors import InfeasibleLimitsError, SolverError
from formulations.mdp.events import Floats, Integers
from formulations.mdp.truncation import Decisions
from formulations.plant.limits import Limit, with_prices
from formulations.sums import dot
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.improvement import improve
from substock.solving.exact import Exact

if TYPE_CHECKING:
    from linear_programs.columns import Columns
    from linear_programs.solvers import Answer

WARM_TOTAL = 1e6  # keeps the shares of rare states above HiGHS's tolerances
_STATE_WORK = 2e5  # building a state's rows, in the units of `factorisation_work`
_SLIGHT_WORK = 5e7  # some milliseconds, which no rare state is worth saving
_AFFORDABLE_WORK = 1.5e10  # about a second
_MOST_LEFT_OUT = 0.02  # of the cost, unless the work would not be affordable
_LIMITS_FACTOR = 20  # a split of the time meets a limit only as closely as the states allow
_FULLY_OPEN_STATES = 50  # the likeliest, in which even the poorest options have columns
_NEAR_TIE = 0.01  # of the cost: an option that loses less gets a column
_COLD_TOLERANCE = 1e-3  # what any solver's default tolerances reach
_MEND = "The method 'iteration' needs no linear program."


def cold_total(exact: Exact) -> float:
    """What the time shares sum to for a solver with no basis.

    The costs are divided by it, and they too have to stay above that solver's tolerances.
    """
    from linear_programs.program import natural_unit

    power = np.round(np.log10(exact.scale / natural_unit(exact.scale)))
    return 10.0 ** min(int(power) + 4, 6)


def _occupancy(exact: Exact) -> Floats:
    """The size of each state's columns: its share of the time, and its instant decisions."""
    from linear_programs.columns import rate_unit

    times, started = exact.space.occupation()
    return times + np.bincount(started.rows, started.flows, len(times)) / rate_unit(
        exact.space.model
    )


def factorisation_work(exact: Exact, kept: Integers) -> float:
    """A measure of HiGHS's work, which grows with the number of states at one total stock."""
    model = exact.problem.model
    totals = exact.space.states[kept, : len(model.stocks)].sum(axis=1)
    # Most modes follow each other in a row, and such states hardly fill the factors.
    widths = np.bincount(totals - totals.min()) / max(1.0, model.num_modes / model.num_products)
    return float((widths**3).sum()) * model.longest_order**2 + _STATE_WORK * len(kept)


def program_states(exact: Exact, tolerance: float) -> tuple[Integers, bool]:
    """The states that carry most of the cost, and whether they had to be too few for that."""
    space, chain = exact.space, exact.chain
    weights = _occupancy(exact) * (np.abs(space.model.cost_rates(space.states)) / exact.scale + 1)
    weights[chain.stuck] = 0.0
    rising = np.sort(weights)
    sums, left_out = np.cumsum(rising[:-1]) / rising.sum(), min(tolerance, 1e-4)
    slight = _SLIGHT_WORK
    if exact.problem.limits:
        slight, left_out = _LIMITS_FACTOR * slight, left_out / _LIMITS_FACTOR
    needed = [chain.reference, *space.decisions.mixed]
    while True:
        within = weights >= rising[sums.searchsorted(left_out, "right")]
        within[needed] = True
        kept = np.flatnonzero(within).astype(np.int32)
        most = slight if left_out < _MOST_LEFT_OUT else _AFFORDABLE_WORK
        if factorisation_work(exact, kept) <= most or left_out >= 1:
            return kept, left_out > _MOST_LEFT_OUT
        if left_out < _MOST_LEFT_OUT:
            left_out = min(4 * left_out, _MOST_LEFT_OUT)
        else:
            left_out += min(left_out, (1.1 - left_out) / 4)


def _biases(exact: Exact, tolerance: float) -> list[Floats]:
    """The policy's bias for the plant's own costs, and then for the usage of each limit."""
    space, problem = exact.space, exact.problem
    none, usages = np.zeros(len(space.bias)), []
    for limit in problem.limits:
        meter = replace(space.truncation, model=limit.meter(problem.model), full_penalty_rates=none)
        metered = replace(space, truncation=meter, bias=none.copy(), gain=0.0)
        accuracy, scale = 1e-2 * tolerance, limit.bound or 1.0
        usages.append(metered.with_decisions(space.decisions, accuracy, scale)[0].bias)
    if usages:  # the space's own bias includes the limits' prices
        own = replace(space, truncation=replace(space.truncation, model=problem.model))
        space = own.with_decisions(space.decisions, 1e-2 * tolerance, exact.scale)[0]
    return [space.bias, *usages]


def confirm(exact: Exact, kept: Integers, solver: str, tolerance: float, budget: Budget) -> Exact:
    """Solve the program on the kept states from the policy's basis, and check the answer.

    Raises
    ------
    SolverError
        If the answer fails the check.
    OutOfReachError
        If the time runs out.
    """
    logging.getLogger("substock").info("Solving the linear program on %s states", f"{len(kept):,}")
    columns, answer = _solved(exact, kept, solver, tolerance, budget)
    if solver != "highs":
        # A solver that starts from nothing is only as exact as its own tolerances, so its
        # optimum confirms the policy but does not replace it.
        return _checked(exact, exact, kept, answer, solver, max(tolerance, _COLD_TOLERANCE))
    found = adopted(exact, columns, answer, tolerance)
    if not exact.problem.limits:
        return _checked(exact, found, kept, answer, solver, tolerance)
    with suppress(SolverError):
        return _checked(exact, found, kept, answer, solver, tolerance)
    # The limits' rows are exact only for the starting policy, so start again from the new one.
    with suppress(SolverError):
        rows = program_states(found, tolerance)[0]
        columns, again = _solved(found, rows, solver, tolerance, budget)
        nearer = adopted(found, columns, again, tolerance)
        return _checked(exact, nearer, rows, again, solver, tolerance)
    # Ways to run the line that hardly ever meet may not make one policy with few splits. The
    # program's policy then shows the lower bound at its prices, and the iteration's mix attains it.
    mix = replace(exact, prices=found.prices)
    return _checked(exact, mix, kept, answer, solver, tolerance, priced=found)


def _solved(
    exact: Exact, kept: Integers, solver: str, tolerance: float, budget: Budget
) -> tuple["Columns", "Answer"]:
    from linear_programs.columns import Columns
    from linear_programs.program import Program
    from linear_programs.solvers import solve_with, solve_with_highs

    space, scale, problem = exact.space, exact.scale, exact.problem
    shares = _occupancy(exact)[kept]
    open_wide = shares >= np.sort(shares)[-_FULLY_OPEN_STATES:][0]
    open_wide |= np.isin(kept, list(space.decisions.mixed))
    margins = np.where(open_wide, np.inf, _NEAR_TIE * scale)
    if not problem.limits:
        # What rare states could save is in the error already, and each pivot for it is slow.
        margins[~open_wide & (shares < tolerance)] = -np.inf
    columns = Columns.reduced(space.truncation, kept, space.decisions.choices, space.bias, margins)
    reference = int(np.searchsorted(kept, exact.chain.reference))
    posed = (columns, problem.model, _with_room(problem.limits, tolerance), reference)
    biases = _biases(exact, tolerance)
    try:
        if solver != "highs":
            program = Program(*posed, cold_total(exact), biases=biases)
            return columns, solve_with(program, solver, scale, budget.seconds_left)
        program = Program(*posed, WARM_TOTAL, biases=biases, editable=False)
        return columns, solve_with_highs(program, scale, budget.seconds_left, shares)
    except InfeasibleLimitsError:  # the iteration has shown otherwise
        raise SolverError(f"the solver finds no policy within the limits. {_MEND}") from None


def _checked(
    exact: Exact,
    found: Exact,
    kept: Integers,
    answer: "Answer",
    solver: str,
    tolerance: float,
    priced: Exact | None = None,
) -> Exact:
    """`found`, if it has the program's optimum, keeps the limits, and no option improves it.

    The reduced costs are those of `priced`, if another policy is the best at the limits' prices.
    """
    bounds = np.array([limit.bound for limit in exact.problem.limits])
    mismatch = max(abs(answer.objective - found.cost), found.cost - exact.cost)
    residual = _residual(priced or found, kept, answer.bias)
    if residual > tolerance * exact.scale and (priced or found).space.decisions.mixed:
        # Any bias can prove a policy, and a split leaves the duals of rare states almost free.
        residual = _residual(priced or found, kept, None)
    if priced:
        mismatch = max(mismatch, found.cost - priced.space.gain + float(priced.prices @ bounds))
    within_limits = (found.usages() <= bounds * (1 + tolerance) + 1e-9).all()
    if not (max(mismatch, residual) <= tolerance * exact.scale and within_limits):
        raise SolverError(
            f"the linear program's optimum of {answer.objective:.9g} fails its check: its policy "
            f"costs {found.cost:.9g}, with a Bellman residual of {residual:.2g}. {_MEND}"
        )
    report = replace(
        reported(found, solver, answer).report,
        bellman_residual=residual,
        lp_time_share=float(found.space.occupation()[0][kept].sum()),
    )
    return replace(found, error=exact.error + max(0.0, found.cost - exact.cost), report=report)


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
    before = space.decisions.choices[columns.kept]
    if not (found.mixed or problem.limits) and np.array_equal(found.choices, before):
        return exact
    choices = space.decisions.choices.copy()
    choices[columns.kept] = found.choices
    mixed = {int(columns.kept[row]): split for row, split in found.mixed.items()}
    prices = exact.prices if answer.prices is None else answer.prices
    priced = space.with_model(with_prices(problem.model, problem.limits, prices))
    evaluated = priced.with_decisions(Decisions(choices, mixed), 1e-2 * tolerance, exact.scale)
    return replace(exact.under(*evaluated, prices), prices=prices)


def _with_room(limits: Sequence[Limit], tolerance: float) -> list[Limit]:
    """The limits, tightened by what rounding may use. A floor of zero stays free."""
    rooms = [limit.bound if limit.product is None else limit.bound < 1 for limit in limits]
    return [
        replace(limit, bound=limit.bound - 0.1 * tolerance * room * min(limit.bound, 1))
        for limit, room in zip(limits, rooms, strict=True)
    ]


def _residual(exact: Exact, kept: Integers, duals: Floats | None) -> float:
    """What all options, those without a column too, would save by the duals, or by the bias."""
    space, bias = exact.space, exact.space.bias.copy()
    if duals is not None:
        likeliest = space.stationary[kept].argmax()
        bias[kept] = duals - duals[likeliest] + bias[kept[likeliest]]
    margins = np.zeros(len(bias))
    _, savings = improve(space.truncation, bias, space.decisions.choices, margins, space.gain)
    # `stationary` has the time that a decision stands for, and the other that of the job itself.
    return dot(np.maximum(space.stationary, space.occupation()[0]), savings)
