"""The linear program of `columns` as a Pyomo model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Var
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from scipy.sparse import csr_array

from formulations.errors import InputError
from formulations.mdp.events import Floats
from formulations.mdp.model import Model
from formulations.plant.limits import Limit
from linear_programs.columns import Columns, rate_unit

try:
    from pyomo.core.base.matrix_constraint import MatrixConstraint
except ImportError:
    MatrixConstraint = object


class MatrixRows(MatrixConstraint):
    """Rows that Pyomo keeps as one sparse matrix, with no expressions to build or to edit."""

    def __init__(self, matrix: csr_array, lower: Floats, upper: Floats, variables: Any) -> None:
        super().__init__(matrix.data, matrix.indices, matrix.indptr, lower, upper, variables)
        self.matrix, self.bounds = matrix, (lower, upper)

    def values(self, sort: Any = None) -> Iterator[Any]:
        """The rows. Pyomo's own method lacks the argument that its models pass."""
        return (self[row] for row in range(len(self)))


@cache
def has_matrix_rows() -> bool:
    """Whether `MatrixRows` work with this Pyomo, whose class is outside its public interface."""
    try:
        ConcreteModel().rows = MatrixRows(csr_array([[1.0]]), np.zeros(1), np.ones(1), [Var()])
    except Exception:
        return False
    return True


def natural_unit(cost_scale: float) -> float:
    """The power of ten in which to count costs, so that a solver's tolerances fit. Mostly 1."""
    power = round(np.log10(cost_scale))
    return 1.0 if -1 <= power <= 9 else 10.0**power


class Program:
    """A Pyomo model with the columns that it stands for.

    Its variables are `time_share[state]` and `running[k]`; its rows are `balance[state]`,
    `capacity[k]`, `total` and `limit[k]`; and `average_cost`, in the user's units, is minimised.

    Parameters
    ----------
    columns, costs
        The columns, and the model whose costs are minimised.
    limits
        One row each.
    reference
        A state that the starting policy keeps returning to, as a position among the kept ones.
    total
        What the time shares sum to. Above 1, it lifts rare states clear of solvers' tolerances.
    biases
        For a reduced program, the starting policy's bias for the costs and then for each limit.
    editable
        Whether the rows are expressions, which users, writers and other solvers need. If not,
        they are `MatrixRows`, which are several times as fast to build and to hand to HiGHS.
    """

    def __init__(
        self,
        columns: Columns,
        costs: Model,
        limits: Sequence[Limit],
        reference: int,
        total: float,
        *,
        biases: Sequence[Floats] = (),
        editable: bool = True,
    ) -> None:
        self.columns, self.limits, self.reference, self.total = columns, limits, reference, total
        self.rate_unit = rate_unit(costs)
        self.limit_units = np.array([limit.bound or 1.0 for limit in limits])
        self.editable, count = editable or not has_matrix_rows(), len(columns.kept)
        prices = columns.costs(costs) + columns.penalties()
        usages = [columns.costs(limit.meter(columns.model)) for limit in limits]
        for weights, bias in zip([prices, *usages], biases, strict=False):
            weights += columns.exit_costs(bias, reference)
        usage = csr_array(np.reshape(usages, (-1, len(columns))) / self.limit_units[:, None])
        bounds = np.array([limit.bound for limit in limits]) * total / self.limit_units
        with PauseGC():
            self.pyomo = pyomo = ConcreteModel(name="substock")
            pyomo.time_share = Var(range(count), domain=NonNegativeReals)
            pyomo.running = Var(range(len(columns) - count), domain=NonNegativeReals)
            self.variables = [*pyomo.time_share.values(), *pyomo.running.values()]
            pyomo.average_cost = Objective(expr=self.average(prices))
            pyomo.balance = self._rows(columns.balance(reference) / self.rate_unit, 0.0, equal=True)
            pyomo.capacity = self._rows(columns.capacity(), 0.0)
            pyomo.total = self._rows(csr_array([columns.times]), total, equal=True, indexed=False)
            pyomo.limit = self._rows(usage, bounds)

    def objective(self) -> Any:
        """The model's one active objective, which a user may have replaced."""
        active = list(self.pyomo.component_data_objects(Objective, active=True))
        if len(active) != 1:
            raise InputError(
                f"the model has {len(active)} active objectives, and needs one. To use your own, "
                "call model.average_cost.deactivate()."
            )
        return active[0]

    @contextmanager
    def in_natural_units(self, cost_scale: float) -> Iterator[float]:
        """Count the average cost in its `natural_unit` for a while, and yield that unit."""
        objective = self.objective()
        unit = natural_unit(cost_scale) if objective is self.pyomo.average_cost else 1.0
        stated = objective.expr
        objective.expr = stated / unit
        try:
            yield unit
        finally:
            objective.expr = stated

    def average(self, weights: Floats) -> Any:
        """The long-run average of a quantity with these weights on the first columns."""
        if self.editable:
            return self._expressions(csr_array(weights[None, :] / self.total))[0]
        pairs = zip((weights / self.total).tolist(), self.variables, strict=True)
        return LinearExpression(list(map(MonomialTermExpression, pairs)))

    def values(self) -> Floats:
        """The columns' shares of time in the solution that the Pyomo model holds."""
        return np.array([variable.value or 0.0 for variable in self.variables]) / self.total

    def _rows(
        self, matrix: csr_array, most: Floats | float, *, equal: bool = False, indexed: bool = True
    ) -> Any:
        upper = np.zeros(matrix.shape[0]) + most
        if not self.editable:
            return MatrixRows(matrix, upper if equal else upper - np.inf, upper, self.variables)
        pairs = zip(self._expressions(matrix), upper.tolist(), strict=True)
        rows = [pair if equal else (None, *pair) for pair in pairs]
        if indexed:
            return Constraint(range(len(rows)), rule=lambda _, k: rows[k])
        return Constraint(expr=rows[0])

    def _expressions(self, matrix: csr_array) -> list[Any]:
        variables = [self.variables[j] for j in matrix.indices.tolist()]
        terms = list(map(MonomialTermExpression, zip(matrix.data.tolist(), variables, strict=True)))
        # Pyomo takes no row without a variable.
        nothing = [MonomialTermExpression((0.0, self.variables[0]))]
        return [
            LinearExpression(terms[a:b] or nothing[:]) for a, b in pairwise(matrix.indptr.tolist())
        ]
