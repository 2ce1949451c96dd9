"""`solve`: from a plant to its best policy, by the most exact route that is in reach."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from formulations.errors import OutOfReachError, SolverError
from formulations.plant import Plant
from formulations.threads import using_threads
from heuristics.bounds import bounds_of
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.constants import USEFUL_ERROR
from heuristics.policy_iteration.reach import obstacle
from substock.solving import certificate
from substock.solving.exact import Exact, Problem, best_policy
from substock.solving.presenting import exact_solution
from substock.solving.result import Solution, Status
from substock.solving.settings import Settings, fewer_states

_LOG = logging.getLogger("substock")
_SURE_PRICES = 1e-4  # a looser tolerance can leave the limits' prices too rough for the check


def solve(
    plant: Plant,
    *,
    method: str = "auto",
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    production: str = "dynamic",
    substitution: str = "dynamic",
    solver: str = "highs",
    threads: int | None = None,
    seed: int = 0,
    max_states: int | None = None,
) -> Solution:
    """Find the policy with the least long-run average cost, or the largest profit.

    Parameters
    ----------
    method
        "lp" confirms the policy iteration's answer with the linear program, and "iteration" does
        not. "auto" does unless the factorisation would dominate the run. All three fall back on
        "heuristic", the tuned policy, if the plant is too large; the status then says so.
    tolerance
        The relative error allowed in an exact answer.
    time_limit
        Seconds after which to stop with the best policy so far. First-run compilation is extra.
    production, substitution
        "dynamic" decides freely in every state, and "static" follows the best fixed levels.
        Substitution can also be "none".
    solver
        The name of any installed Pyomo solver, in place of HiGHS.
    threads
        By default, all cores.
    seed
        For the heuristic's simulations. Exact answers use no random numbers.
    max_states
        The most states for an exact answer. By default, as many as fit in 3.5 GB.

    Raises
    ------
    InputError
        If an argument is wrong, the plant is unstable or its limits cannot all hold.
    SolverError
        If a solver fails, or its answer fails the check.
    """
    started = time.monotonic()
    settings = Settings(
        method, tolerance, time_limit, production, substitution, solver, threads, seed, max_states
    )
    problem = Problem.of(settings.applied_to(plant))
    budget = Budget.of(problem.model, time_limit, settings.max_states)
    with using_threads(settings.threads):
        solution = _solve(problem, settings, budget)
        if (settings.is_static or substitution == "none") and solution.status == Status.OPTIMAL:
            solution = _beside_optimum(solution, plant, settings, budget)
    if solution.method != "heuristic":
        solution = _with_bounds(solution, settings)
    return replace(
        solution,
        production=production,
        substitution=substitution,
        seconds=time.monotonic() - started,
    )


def _solve(problem: Problem, settings: Settings, budget: Budget) -> Solution:
    can_fall_back = problem.plant.wip is None and not settings.is_static
    if settings.method == "heuristic":
        return _tuned(problem, settings, budget, Status.HEURISTIC, ())
    exact = None
    # Some of the time is held back, in case the heuristic is needed after all.
    first = replace(budget, seconds=0.7 * budget.seconds) if can_fall_back else budget
    reason = obstacle(problem.model, settings.tolerance, budget.most_states)
    if reason is None:
        try:
            exact = iterated(problem, settings, first)
        except OutOfReachError:
            if not can_fall_back:
                raise
    if exact is not None and exact.converged:
        return confirmed(exact, settings, budget)
    status = Status.TIME_LIMIT if first.seconds_left <= 0 else Status.HEURISTIC
    cause = (
        "The time ran out before" if status == Status.TIME_LIMIT else "The plant is too large for"
    )
    note = f"{cause} an exact answer at a tolerance of {settings.tolerance:g}."
    if reason:
        note = f"The plant is too large for an exact answer. {reason}"
    elif status == Status.HEURISTIC:
        note += f" {fewer_states(settings.tolerance)}"
    usable = (
        exact is not None
        and (exact.usages() <= [1.001 * limit.bound for limit in problem.limits]).all()
    )
    if exact and usable and (not can_fall_back or exact.error < USEFUL_ERROR * exact.scale):
        return replace(exact_solution(exact, status, 0.0), notes=(note,))
    if not can_fall_back:
        raise OutOfReachError(f"{note} No heuristic covers this kind of plant or setting.")
    _LOG.info("%s Tuning a policy instead.", note)
    return _tuned(problem, settings, budget, status, (note,))


def _tuned(
    problem: Problem, settings: Settings, budget: Budget, status: Status, notes: Sequence[str]
) -> Solution:
    from substock.solving.fallback import tuned_solution  # the simulator is slow to import

    return tuned_solution(problem, settings, budget, status, notes)


def iterated(problem: Problem, settings: Settings, budget: Budget, *, survey: bool = True) -> Exact:
    """The best policy of the setting by policy iteration."""
    if not settings.is_static:
        return best_policy(problem, settings.tolerance, budget, survey=survey)
    from substock.solving.static_levels import best_static

    rough = best_policy(problem, 1e-2, budget, survey=False)
    rules = (settings.production == "static", settings.substitution == "static")
    return best_static(rough, *rules, settings.tolerance, budget)


def confirmed(exact: Exact, settings: Settings, budget: Budget) -> Solution:
    """The solution for a converged result, through the linear program if the method asks."""
    notes, insist = [], settings.method == "lp" or settings.solver != "highs"
    if settings.method != "iteration":
        kept, cut = certificate.program_states(exact, settings.tolerance)
        if cut and not insist:
            notes.append(
                "Stopped at the checked iteration: the linear program would dominate the run. "
                "The method 'lp' runs it on the likeliest states."
            )
        else:
            from pyomo.common.gc_manager import PauseGC

            try:
                # The model is garbage once checked. Collecting before then only ages it, which
                # sets off a pass over every object in the process.
                with PauseGC():
                    exact = certificate.confirm(
                        exact, kept, settings.solver, settings.tolerance, budget
                    )
                if cut:
                    notes.append(
                        f"The linear program has the {len(kept):,} likeliest states, with "
                        f"{exact.report.lp_time_share:.0%} of the time. Reduced costs prove the "
                        "rest."
                    )
            except OutOfReachError:
                note = "The time ran out in the linear program. This is the iteration's answer."
                return replace(exact_solution(exact, Status.TIME_LIMIT, 0.0), notes=(note,))
            except SolverError as error:
                if insist and exact.problem.limits and settings.tolerance > _SURE_PRICES:
                    finer = replace(settings, tolerance=_SURE_PRICES)
                    if (again := iterated(exact.problem, finer, budget)).converged:
                        return confirmed(again, finer, budget)
                if insist:
                    raise
                notes.append(f"Stopped at the checked iteration, as {error}")
    if settings.is_static:
        notes.append(
            "No change of one or two levels by a lot does better; other levels were not all tried."
        )
    return replace(exact_solution(exact, Status.OPTIMAL, 0.0), notes=tuple(notes))


def _with_bounds(solution: Solution, settings: Settings) -> Solution:
    """Add the bounds. The slow one is worth its time only where the answer is not optimal."""
    found = bounds_of(solution.plant, quick=solution.status != Status.HEURISTIC)
    # An upper bound is a policy's cost, and a static setting may not allow that policy.
    bounds = {b.name: b.value for b in found if b.kind == "lower" or not settings.is_static}
    lower = solution.lower_bound
    if lower is None:
        lower = max((bound.value for bound in found if bound.kind == "lower"), default=None)
    return replace(solution, bounds=bounds, lower_bound=lower)


def _beside_optimum(
    solution: Solution, plant: Plant, settings: Settings, budget: Budget
) -> Solution:
    """The solution with what it costs over the fully dynamic optimum, if that is in reach."""
    with suppress(OutOfReachError):
        optimum = best_policy(
            Problem.of(plant), max(settings.tolerance, 1e-5), budget, survey=False
        )
        if optimum.converged:
            excess = max(0.0, solution.average_cost - optimum.cost) / optimum.scale
            return replace(solution, over_optimum=excess)
    return solution
