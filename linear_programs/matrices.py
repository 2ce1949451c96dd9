"""A program's Pyomo model as matrices, with the place of each of its own rows and columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.common import errors
from pyomo.common.gc_manager import PauseGC
from scipy.sparse import csc_array, vstack

from formulations.errors import InfeasibleLimitsError, InputError
from formulations.mdp.events import NONE, Floats, Integers
from linear_programs.program import Program

_ROWS = ("balance", "capacity", "total", "limit")


class Matrices(NamedTuple):
    """Minimise `costs` · x + `offset`, with `matrix` · x and x within their bounds.

    `columns` has the place of each of the program's own, and `rows` of its rows by name, or NONE
    where a user has taken one out. An editable program also lists its Pyomo parts in their order.
    """

    matrix: csc_array
    costs: Floats
    offset: float
    row_bounds: tuple[Floats, Floats]
    column_bounds: tuple[Floats, Floats]
    columns: Integers
    rows: dict[str, Integers]
    variables: Sequence[Any] = ()
    constraints: Sequence[Any] = ()


def matrices_of(program: Program) -> Matrices:
    """Compile the model as it now stands."""
    if program.editable:
        with PauseGC():
            return _compiled(program)
    parts, count = [program.pyomo.component(name) for name in _ROWS], len(program.variables)
    lower, upper = map(np.concatenate, zip(*(part.bounds for part in parts), strict=True))
    places = np.split(np.arange(len(lower)), np.cumsum([len(part) for part in parts[:-1]]))
    return Matrices(
        vstack([part.matrix for part in parts]).tocsc(),
        np.array([term.args[0] for term in program.pyomo.average_cost.expr.args]),
        0.0,
        (lower, upper),
        (np.zeros(count), np.full(count, np.inf)),
        np.arange(count),
        dict(zip(_ROWS, places, strict=True)),
    )


def _compiled(program: Program) -> Matrices:
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

    pyomo, mixed = program.pyomo, StandardFormFormat.MIXED_STANDARD_FORM
    try:
        form = LinearStandardFormCompiler().write(pyomo, format=mixed)
    except errors.InfeasibleConstraintException as error:
        raise InfeasibleLimitsError(f"the {error}. Loosen it.") from None
    except (errors.PyomoException, ValueError) as error:
        raise InputError(
            f"the model is not a linear program. {error} Restate it, or name a solver for it."
        ) from None
    if any(not variable.is_continuous() for variable in form.columns):
        raise InputError(
            "the model has integer variables. Name a solver for it, such as 'appsi_highs'."
        )
    lower, upper = np.array([variable.bounds for variable in form.columns], dtype=float).T
    senses = np.array([row.bound_type for row in form.rows])
    place = {id(variable): k for k, variable in enumerate(form.columns)}
    place |= {id(row.constraint): k for k, row in enumerate(form.rows)}

    def places(parts: Any) -> Integers:
        return np.array([place.get(id(part), NONE) for part in parts], dtype=np.int64)

    return Matrices(
        form.A.tocsc(),
        form.c.toarray()[0],
        form.c_offset[0],
        (np.where(senses <= 0, form.rhs, -np.inf), np.where(senses >= 0, form.rhs, np.inf)),
        (np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)),
        places(program.variables),
        {name: places(pyomo.component(name).values()) for name in _ROWS},
        form.columns,
        [row.constraint for row in form.rows],
    )
