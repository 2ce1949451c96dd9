"""A QP as a file holds it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from formulations.market.demand import Demand
from formulations.model_files import write_model


@dataclass(frozen=True)
class Row:
    """Σ weights · variables is equal to `limit`, or else at most `limit`."""

    name: str
    weights: dict[int, float]
    limit: float
    is_equation: bool = False


@dataclass
class Program:
    """Maximise constant + Σ linear_i x_i + Σ quadratic_ij x_i x_j over i ≤ j.

    `optimum` is the known maximum, and `remarks` say what the program is.
    """

    optimum: float
    constant: float
    remarks: Sequence[str]
    names: list[str] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    linear: list[float] = field(default_factory=list)
    quadratic: dict[tuple[int, int], float] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)

    def add_variable(self, name: str, low: float, high: float, linear: float = 0.0) -> int:
        """Add a variable, and return its position."""
        self.names.append(name)
        self.bounds.append((low, high))
        self.linear.append(linear)
        return len(self.names) - 1

    def write(self, path: Path, comments: list[str], stock_unit: float, price_unit: float) -> None:
        """Write the program with its stocks, its prices and their product in these units."""
        from pyomo.environ import ConcreteModel, ConstraintList, Objective, VarList, maximize

        model, names, x = ConcreteModel("market"), {}, []
        model.plan, model.rows = VarList(), ConstraintList()
        units = [stock_unit if name.startswith("stock") else price_unit for name in self.names]
        for name, (low, high), unit in zip(self.names, self.bounds, units, strict=True):
            variable = model.plan.add()
            variable.bounds, names[id(variable)] = (low / unit, high / unit), name
            x.append(unit * variable)
        profit = sum(x[i] * weight for i, weight in enumerate(self.linear)) + self.constant
        profit += sum(x[i] * x[j] * weight for (i, j), weight in self.quadratic.items())
        model.profit = Objective(expr=profit / (stock_unit * price_unit), sense=maximize)
        for row in self.rows:
            largest = max(abs(weight) * units[i] for i, weight in row.weights.items())
            excess = (sum(x[i] * weight for i, weight in row.weights.items()) - row.limit) / largest
            names[id(model.rows.add(excess == 0 if row.is_equation else excess <= 0))] = row.name
        write_model(model, path, comments, names | {id(model.profit): "profit"})


def unit_powers(demand: Demand) -> tuple[int, int]:
    """The powers of ten in which to count stocks and prices, so that a solver's tolerances fit.

    Both are 0 for ordinary sizes. They cancel, which leaves the profit in the user's currency,
    unless the whole market is worth less than a tenth of it.
    """
    stock, price = math.log10(demand.sizes.max()), math.log10(demand.cap)
    if stock + price < -1:
        return math.floor(stock) - 2, math.floor(price) - 2
    lot = 0 if abs(stock - price) < 3 else round((stock - price) / 2)
    return lot, -lot
