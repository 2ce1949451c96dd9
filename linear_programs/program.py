"""The linear program of `columns` as a Pyomo model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Var
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from scipy.sparse import csr_array

from formulations.events import Floats, Model
from formulations.limits import Limit
from linear_programs.columns import Columns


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
    anchor
        A state that the starting policy keeps returning to, as a position among the kept ones.
    total
        What the time shares sum to. Above 1, it lifts rare states clear of solvers' tolerances.
    """

    def __init__(
        self,
        columns: Columns,
        costs: Model,
        limits: Sequence[Limit],
        anchor: int,
        total: float,
    ) -> None:
        self.columns, self.limits, self.anchor, self.total = columns, limits, anchor, total
        self.rate_unit = float(costs.demand_rates.sum()) or 1.0
        self.limit_units = np.array([limit.bound or 1.0 for limit in limits])
        count = len(columns.kept)
        with PauseGC():
            self.pyomo = pyomo = ConcreteModel(name="substock")
            pyomo.time_share = Var(range(count), domain=NonNegativeReals)
            pyomo.running = Var(range(len(columns) - count), domain=NonNegativeReals)
            self.variables = [*pyomo.time_share.values(), *pyomo.running.values()]
            objective = self.average(columns.costs(costs) + columns.edge_costs())
            pyomo.average_cost = Objective(expr=objective)
            balance, capacity = (
                self._rows(columns.balance() / self.rate_unit),
                self._rows(columns.capacity()),
            )
            pyomo.balance = Constraint(range(count), rule=lambda _, k: (balance(k), 0.0))
            pyomo.capacity = Constraint(
                range(len(columns.groups[0])), rule=lambda _, k: (None, capacity(k), 0.0)
            )
            pyomo.total = Constraint(expr=(LinearExpression(self.variables[:count]), total))
            pyomo.limit = Constraint(range(len(limits)), rule=lambda _, k: self._limit(k))

    def average(self, weights: Floats) -> Any:
        """The long-run average of a quantity with these weights on the columns."""
        return self._rows(csr_array(weights[None, :] / self.total))(0)

    def values(self) -> Floats:
        """The columns' shares of time in the solution that the Pyomo model holds."""
        return np.array([variable.value or 0.0 for variable in self.variables]) / self.total

    def _limit(self, k: int) -> tuple[None, Any, float]:
        limit, unit = self.limits[k], self.limit_units[k]
        usage = self.average(
            self.columns.costs(limit.meter(self.columns.model)) * self.total / unit
        )
        return None, usage, float(limit.bound * self.total / unit)

    def _rows(self, matrix: csr_array) -> Callable[[int], Any]:
        variables, starts = self.variables, matrix.indptr.tolist()
        pairs = zip(
            matrix.data.tolist(), [variables[j] for j in matrix.indices.tolist()], strict=True
        )
        terms = list(map(MonomialTermExpression, pairs))
        # Pyomo takes no row without a variable.
        nothing = [MonomialTermExpression((0.0, variables[0]))]
        return lambda row: LinearExpression(terms[starts[row] : starts[row + 1]] or nothing[:])
