"""A QP as a file holds it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from formulations.market.demand import Demand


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

    def in_units(self, stock_unit: float, price_unit: float) -> "Program":
        """The same program with its stocks, its prices and their product counted in these units."""
        units = [stock_unit if name.startswith("stock") else price_unit for name in self.names]
        money = stock_unit * price_unit
        scaled = Program(self.optimum / money, self.constant / money, self.remarks)
        for name, (low, high), linear, unit in zip(
            self.names, self.bounds, self.linear, units, strict=True
        ):
            scaled.add_variable(name, low / unit, high / unit, linear * unit / money)
        for (i, j), weight in self.quadratic.items():
            scaled.quadratic[i, j] = weight * units[i] * units[j] / money
        for row in self.rows:
            weights = {i: weight * units[i] for i, weight in row.weights.items()}
            largest = max(map(abs, weights.values()))
            weights = {i: weight / largest for i, weight in weights.items()}
            scaled.rows.append(Row(row.name, weights, row.limit / largest, row.is_equation))
        return scaled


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
