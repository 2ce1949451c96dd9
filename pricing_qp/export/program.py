"""A QP as a file holds it."""

import math
from pathlib import Path
from typing import Any

from formulations.market.demand import Demand
from formulations.model_files import write_model


class Program:
    """Maximise `profit`, a Pyomo expression whose known maximum is `optimum`.

    Callers work in the user's units, and the file in those of `unit_powers`.
    """

    def __init__(self, demand: Demand, optimum: float, remarks: list[str]) -> None:
        from pyomo.environ import ConcreteModel, ConstraintList, VarList

        self._stock_unit, self._price_unit = (10.0**power for power in unit_powers(demand))
        self.optimum, self.remarks = optimum / (self._stock_unit * self._price_unit), remarks
        self.profit: Any = 0.0
        self._model = ConcreteModel("market")
        self._model.plan, self._model.rows = VarList(), ConstraintList()
        self._names: dict[int, str] = {}

    def add_variable(self, name: str, low: float = 0.0, high: float = math.inf) -> Any:
        """A new stock or price, as its name says."""
        unit = self._stock_unit if name.startswith("stock") else self._price_unit
        variable = self._model.plan.add()
        variable.bounds, self._names[id(variable)] = (low / unit, high / unit), name
        return unit * variable

    def add_row(self, name: str, excess: Any, is_equation: bool) -> None:
        """Keep a linear expression at zero, or else at most zero."""
        from pyomo.repn import generate_standard_repn

        excess = excess / max(map(abs, generate_standard_repn(excess).linear_coefs))
        self._names[id(self._model.rows.add(excess == 0 if is_equation else excess <= 0))] = name

    def write(self, path: Path, comments: list[str]) -> None:
        """Write the format that the suffix names."""
        from pyomo.environ import Objective, maximize

        money = self._stock_unit * self._price_unit
        self._model.profit = Objective(expr=self.profit / money, sense=maximize)
        write_model(self._model, path, comments, self._names | {id(self._model.profit): "profit"})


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
