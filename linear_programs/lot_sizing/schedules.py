"""A schedule as values of the model's variables, and back."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import pyomo.environ as pyo

from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule, Transfer

_DUST = 1e-8  # of a period's output: the solver's rounding


def set_start(model: Any, problem: Problem, schedule: Schedule) -> None:
    """Give the set-ups and changeovers the schedule's values. The solver finds the rest."""
    names, runs = problem.shop.names, list(schedule.runs)
    for variable in (model.set_up, model.changes_to, model.changeover):
        variable.set_values(dict.fromkeys(variable, 0), skip_validation=True)
    set_up = problem.set_up
    if set_up is None:
        set_up = runs[0].product if runs else 0
    by_period = {t: list(group) for t, group in groupby(runs, key=lambda run: run.period)}
    for t in model.periods:
        model.set_up[names[set_up], t].set_value(1)
        for run in by_period.get(t, []):
            if run.product != set_up:
                model.changes_to[names[run.product], t].set_value(1)
                if model.changeover:
                    model.changeover[names[set_up], names[run.product], t].set_value(1)
            set_up = run.product
    model.set_up[names[set_up], problem.periods].set_value(1)


def schedule_of(model: Any, problem: Problem) -> Schedule:
    """The plan that the variables' values stand for."""
    shop = problem.shop
    runs = [run for t in model.periods for run in _runs(model, problem, t)]
    moves = [
        Transfer(t, i, j, _tidy(model.converted[shop.names[i], shop.names[j], t], shop.rates[j]))
        for t in model.periods
        for i, j in shop.conversions
    ]
    return Schedule(tuple(runs), tuple(move for move in moves if move.quantity)).trimmed(problem)


def _runs(model: Any, problem: Problem, t: int) -> Iterator[Run]:
    names, path = problem.shop.names, _path(model, problem, t)
    for place, i in enumerate(path):
        made = model.made[names[i], t]
        if i == path[0] and i in path[1:]:
            splits = (names[i], t) in getattr(model, "continued", ())
            first = model.continued[names[i], t] if splits else made
            made = made - first if place else first
        quantity = _tidy(made, problem.shop.rates[i])
        if place or quantity:
            yield Run(t, i, quantity)


def _path(model: Any, problem: Problem, t: int) -> list[int]:
    """The period's first set-up, and the products that the line changes to, in order."""
    names = problem.shop.names
    first, last = (
        next(i for i, name in enumerate(names) if _is_set(model.set_up[name, at]))
        for at in (t, t + 1)
    )
    entered = [i for i, name in enumerate(names) if _is_set(model.changes_to[name, t])]
    if not model.changeover:
        # The first product, if it comes again, comes after another.
        return [first, *sorted(entered, key=lambda i: (i == last, i == first))]
    arcs = [
        (i, j)
        for i in {first, *entered}
        for j in entered
        if i != j and _is_set(model.changeover[names[i], names[j], t])
    ]
    after = dict(arcs)
    branches = []  # the first product may be left twice: for a loop, and then for good
    for _, j in (arc for arc in arcs if arc[0] == first):
        branches.append([j])
        while branches[-1][-1] != first and branches[-1][-1] in after:
            branches[-1].append(after[branches[-1][-1]])
    branches.sort(key=lambda branch: branch[-1] != first)
    return [first, *(i for branch in branches for i in branch)]


def _is_set(variable: Any) -> bool:
    return (variable.value or 0) > 0.5


def _tidy(pieces: Any, rate: float) -> float:
    value = pyo.value(pieces, exception=False) or 0.0
    return float(f"{value:.11g}") if value > _DUST * rate else 0.0
