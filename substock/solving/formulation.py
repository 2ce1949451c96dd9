"""The whole linear program of a plant, for users to extend, solve and export."""

import math
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import Expression

from formulations import checks
from formulations.errors import InputError, OutOfReachError, SolverError
from formulations.mdp.events import NONE, Activity, Floats, Integers
from formulations.mdp.state_index import StateIndex, distinct
from formulations.model_files import SUFFIXES
from formulations.plant import Plant
from formulations.plant.changeovers import line_modes
from formulations.plant.limits import Limit
from formulations.sums import dot
from formulations.threads import using_threads
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.fixed_set import iterate
from heuristics.policy_iteration.state_space.positions import NewStates
from heuristics.policy_iteration.suboptimality import possible_savings
from linear_programs import export
from linear_programs.columns import Columns
from linear_programs.program import Program
from linear_programs.solvers import solve_with, solve_with_highs
from substock.files.atomic import replacing
from substock.solving import certificate
from substock.solving.exact import Exact, Problem
from substock.solving.pipeline import iterated
from substock.solving.presenting import exact_solution
from substock.solving.result import Solution, Status
from substock.solving.settings import Settings, fewer_states

_MOST_COLUMNS = 3_000_000  # Pyomo needs about a kilobyte for each
_PRESSED = "Added rows may press the policy against the edge: raise extra_stock."


class Formulation:
    """A plant's linear program with every option in every state. Make one with `formulate`.

    Attributes
    ----------
    model
        The Pyomo model, to which rows can be added. `time_share[k]` is the time in `states[k]`,
        out of `total_time`. The expressions `fill_rate[name]`, `on_hand[name]`,
        `backorders[name]`, `converted` and, on a line that has them, `changeovers` are in pieces
        and the plant's time unit.
    states
        One row for each state, with the net stock of each product in lots, then any WIP.
        With changeovers the last column is the line's mode, as a position in `modes`.
    modes
        What the line can be doing: the `work`, the `product`, its mean `time` and the `phase`.
    """

    def __init__(self, exact: Exact, tolerance: float) -> None:
        self._exact, self._tolerance = exact, tolerance
        problem, space = exact.problem, exact.space
        self._columns = Columns.complete(space.truncation, space.decisions.choices, space.bias)
        self._program = Program(
            self._columns,
            problem.model,
            problem.limits,
            exact.chain.reference,
            certificate.cold_total(exact),
        )
        self.model: Any = self._program.pyomo
        self.states: Integers = space.states
        self.modes = line_modes(problem.plant)
        self.total_time = self._program.total
        self._add_expressions()

    def _add_expressions(self) -> None:
        plant, model = self._exact.problem.plant, self._exact.problem.model
        none, units = np.zeros(len(model.stocks)), np.eye(len(model.stocks))
        position = {name: i for i, name in enumerate(plant.names)}

        def usage(served: Floats, converted: float = 0.0) -> Any:
            meter = Limit("", "", 0.0, served, none, converted).meter(model)
            return self._program.average(self._columns.costs(meter))

        def fill_rate(_: Any, name: str) -> Any:
            return 1 - usage(units[position[name]] / (model.demand_rates[position[name]] or 1.0))

        def pieces(sign: int) -> Any:
            held = plant.lot_size * np.maximum(sign * self.states, 0)
            return lambda _, name: self._program.average(held[:, position[name]] * 1.0)

        self.model.fill_rate = Expression(plant.names, rule=fill_rate)
        self.model.on_hand = Expression(plant.names, rule=pieces(1))
        self.model.backorders = Expression(plant.names, rule=pieces(-1))
        self.model.converted = Expression(expr=usage(none, plant.lot_size))
        if plant.has_changeovers:
            counter = Limit("", "", 0.0, none, none).meter(model)
            counter.options["lump_cost"] = counter.options["activity"] == Activity.CHANGE_OVER
            count = self._program.average(self._columns.costs(counter))
            self.model.changeovers = Expression(expr=count)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the model, with any rows added, as an .lp or .mps file."""
        check_suffix(path)
        with replacing(path) as scratch:
            export.write(self._program, self._exact.problem.plant, scratch, self._exact.scale)

    def solve(self, solver: str = "highs", *, time_limit: float | None = None) -> Solution:
        """Solve the model as it now stands, and check the policy outside the solver.

        The states do not grow with added rows. If the policy presses against their edge, the
        error shows it and the status is not "optimal". Afterwards `model.dual[row]` is the rise in
        the objective for each unit of a row's bound. Past `time_limit` it is an `OutOfReachError`.
        """
        started, exact = time.monotonic(), self._exact
        seconds = Settings(time_limit=time_limit).time_limit or math.inf
        try:
            if solver == "highs":
                answer = solve_with_highs(self._program, exact.scale, seconds)
            else:
                answer = solve_with(self._program, solver, exact.scale, seconds)
        except SolverError as failure:
            raise SolverError(f"{failure} {_PRESSED}") from None
        found = certificate.adopted(exact, self._columns, answer, self._tolerance)
        space = found.space
        own = dot(
            self._columns.costs(exact.problem.model) + self._columns.penalties(), answer.values
        )
        mismatch = abs(own - found.cost)
        if mismatch > 1e-3 * exact.scale:
            raise SolverError(
                f"the solver's time shares cost {own:.7g}, but their policy costs "
                f"{found.cost:.7g}. {_PRESSED}"
            )
        bias = space.bias if answer.bias is None else answer.bias
        unknown = np.abs(found.chain.costs) + exact.scale
        leaving = possible_savings(
            space.truncation, bias, space.decisions.choices, unknown, exact.scale, gain=space.gain
        ).totals
        doubt = dot(space.stationary, space.truncation.uncertain_rates + leaving)
        error = max(exact.error, doubt, mismatch)
        sure = error <= self._tolerance * exact.scale
        found = certificate.reported(replace(found, error=error, converged=sure), solver, answer)
        solution = exact_solution(
            found, Status.OPTIMAL if sure else Status.HEURISTIC, time.monotonic() - started
        )
        note = "The error is above the tolerance. If rows call for more stock, raise extra_stock."
        return replace(solution, notes=() if sure else (note,))


def check_suffix(path: str | os.PathLike[str]) -> None:
    """Refuse a file name that is neither .lp nor .mps."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: the format is not known from this name. End it in .lp or .mps.")


def formulate(
    plant: Plant,
    *,
    tolerance: float = 1e-6,
    production: str = "dynamic",
    substitution: str = "dynamic",
    extra_stock: int = 0,
) -> Formulation:
    """Build the plant's linear program on states that give its optimum to `tolerance`.

    `extra_stock` adds states with up to that many more lots of each product, for added rows
    that call for more stock than the optimum holds. The other arguments are as in `solve`.

    Raises
    ------
    OutOfReachError
        If the program would not fit in memory.
    """
    settings = Settings("lp", tolerance, None, production, substitution)
    extra_stock = checks.whole_number(extra_stock, "extra_stock", at_most=10_000)
    problem = Problem.of(settings.applied_to(plant))
    model = problem.model
    shares = np.where(model.options["mode"] == NONE, 1, 1 / max(1, model.num_modes))
    most = int(_MOST_COLUMNS / (1 + shares @ model.controlled))
    budget = Budget.of(problem.model, most_states=most)
    with using_threads(None):
        exact = iterated(problem, settings, budget, survey=False) if most > 1000 else None
        if exact is None or not exact.converged:
            raise OutOfReachError(
                f"the linear program would need more than {_MOST_COLUMNS:,} columns at a tolerance "
                f"of {tolerance:g}. {fewer_states(tolerance)}"
            )
        return Formulation(
            _widened(exact, extra_stock, tolerance, budget) if extra_stock else exact, tolerance
        )


def _widened(exact: Exact, lots: int, tolerance: float, budget: Budget) -> Exact:
    space = exact.space
    states, parents = space.states, np.arange(len(space.states))
    for product in np.flatnonzero(exact.problem.model.demand_rates):
        for _ in range(lots):
            higher = states + (np.arange(states.shape[1]) == product).astype(np.int32)
            states, parents = np.concatenate([higher, states]), np.tile(parents, 2)
            first = distinct(states)
            states, parents = states[first], parents[first]
            if len(states) > budget.most_states:
                raise OutOfReachError(f"extra_stock = {lots} needs too many states. Lower it.")
    new = StateIndex.of(space.states).rows(states) < 0
    grown = NewStates(states[new], parents[new], np.zeros(new.sum()), space.bias[parents[new]])
    wider = space.extended(grown, 2 * budget.most_states)
    iterate(wider, 0.02 * tolerance, budget)
    wider, chain = wider.with_decisions(wider.decisions, 0.02 * tolerance, exact.scale)
    known = StateIndex.of(space.states[exact.trusted]).rows(wider.states) >= 0
    return replace(exact, space=wider, chain=chain, trusted=known)
