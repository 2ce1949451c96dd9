"""`frontier`: what each level of service costs."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from formulations import checks
from formulations.errors import InfeasibleLimitsError, InputError, OutOfReachError
from formulations.plant import Plant
from formulations.threads import using_threads
from heuristics.policy_iteration.budget import Budget
from substock import text
from substock.evaluating.performance import shadow_price_text
from substock.solving.column_generation import ColumnGeneration
from substock.solving.exact import Problem, within_limits
from substock.solving.pipeline import confirmed
from substock.solving.result import Solution
from substock.solving.settings import Settings, fewer_states

if TYPE_CHECKING:
    import pandas as pd

FILL_RATES = (0.8, 0.85, 0.9, 0.95, 0.98, 0.99)


@dataclass(frozen=True, eq=False)
class Frontier(text.Summary):
    """The optimum at each floor on the fill rates of `products`; None where it cannot be met."""

    products: Sequence[str]
    fill_rates: Sequence[float]
    solutions: Sequence[Solution | None]

    def _points(self) -> list[dict[str, Any]]:
        points = []
        floors = {f"min_fill_rate[{name}]" for name in self.products}
        for floor, found in zip(self.fill_rates, self.solutions, strict=True):
            point: dict[str, Any] = {"min_fill_rate": floor, "status": "infeasible"}
            if found:
                point |= {
                    "status": found.status.value,
                    "average_cost": found.average_cost,
                    "error": found.error,
                    "shadow_price": sum(
                        row.shadow_price or 0.0 for row in found.limits if row.name in floors
                    ),
                    "on_hand": sum(product.on_hand for product in found.products),
                }
            points.append(point)
        return points

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {"products": list(self.products), "points": self._points()}

    def points_frame(self) -> "pd.DataFrame":
        """One row for each floor.

        The shadow price is that of raising all the floors together by a whole unit of fill rate.
        """
        import pandas as pd

        return pd.DataFrame(self._points()).set_index("min_fill_rate")

    def __str__(self) -> str:
        keys = ("average_cost", "error", "shadow_price", "on_hand", "status")
        unit, rows = next(found.plant.time_unit for found in self.solutions if found), []
        for point in self._points():
            point["shadow_price"] = shadow_price_text(point.get("shadow_price"), "point", unit)
            rows.append([f"{point['min_fill_rate']:.2%}", *map(point.get, keys)])
        grid = text.table(["floor", *(key.replace("_", " ") for key in keys)], rows)
        return text.printable(
            f"The cost of a floor on the fill rate of {', '.join(self.products)}\n\n{grid}"
        )


def frontier(
    plant: Plant,
    fill_rates: Sequence[float] = FILL_RATES,
    *,
    products: Sequence[str] | None = None,
    method: str = "auto",
    tolerance: float = 1e-6,
) -> Frontier:
    """Solve the plant at each floor on the fill rate of `products`, by default all of them.

    Each point starts from the states, the policies and the prices of the one before. The plant's
    other limits stay in force.

    Raises
    ------
    OutOfReachError
        If the plant is too large for exact answers.
    """
    settings = Settings(checks.one_of(method, ("auto", "lp", "iteration"), "method"), tolerance)
    given = [products] if isinstance(products, str) else products or plant.names
    names = [checks.one_of(name, plant.names, "product") for name in given]
    floors = sorted({checks.number(f, "a fill rate", at_least=0, below=1) for f in fill_rates})
    if not floors:
        raise InputError("there are no fill rates. Give at least one, such as 0.95.")
    solutions: list[Solution | None] = []
    generation = None
    with using_threads(None):
        for floor in floors:
            started = time.monotonic()
            floored = [
                replace(p, min_fill_rate=floor) if p.name in names else p for p in plant.products
            ]
            try:
                problem = Problem.of(settings.applied_to(replace(plant, products=floored)))
                budget = Budget.of(problem.model)
                generation = generation or ColumnGeneration(problem.model, problem.start(budget))
                exact = within_limits(problem, generation, tolerance, budget)
            except InfeasibleLimitsError:
                if not solutions:
                    raise
                break  # a higher floor cannot be met either
            if not exact.converged:
                raise OutOfReachError(
                    f"the plant is too large for an exact answer at a fill rate of {floor:g}. "
                    f"{fewer_states(tolerance)} Or solve one floor at a time."
                )
            solutions.append(
                replace(confirmed(exact, settings, budget), seconds=time.monotonic() - started)
            )
    unmet = [None for _ in floors[len(solutions) :]]
    return Frontier(tuple(names), tuple(floors), (*solutions, *unmet))
