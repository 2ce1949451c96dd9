"""How a policy performs, in the user's names and pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.mdp.events import Activity
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.plant import Plant
from substock import text

if TYPE_CHECKING:
    import pandas as pd

_NOISE = 1e-12


@dataclass(frozen=True)
class ProductResult:
    """One product's long-run averages.

    `on_hand` and `backorders` are in pieces. The flows are in pieces per time unit.
    """

    name: str
    fill_rate: float
    on_hand: float
    backorders: float
    converted_in: float
    converted_out: float
    produced: float
    lost_sales: float
    rejected: float


@dataclass(frozen=True)
class LimitResult:
    """A service limit, the policy's `value` against it, and what tightening it costs.

    `shadow_price` is the rise in average cost for each unit of tightening: a whole unit of fill
    rate (so one point costs a hundredth of it), one piece of stock, or one piece converted per
    time unit. It is None where the policy is a heuristic.
    """

    name: str
    limit: float
    value: float
    shadow_price: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance:
    """What every result about one policy has.

    Attributes
    ----------
    average_cost, error
        The long-run cost per time unit, and its absolute error: the stated accuracy of an exact
        figure, or the half-width of a simulation's 95% interval. A profit is a negative cost.
    costs
        The parts of the cost that the plant can have.
    wip
        The mean semi-finished pieces, with two echelons.
    distributions
        For each product, the share of time at each net stock in pieces.
    """

    plant: Plant
    average_cost: float
    error: float
    costs: Mapping[str, float]
    products: Sequence[ProductResult]
    wip: float | None
    distributions: Mapping[str, Mapping[float, float]]

    @property
    def average_profit(self) -> float:
        """The cost with its sign turned, which is the aim with two echelons."""
        return -self.average_cost + 0.0

    def products_frame(self) -> "pd.DataFrame":
        """The products' averages, indexed by name."""
        import pandas as pd

        return pd.DataFrame([asdict(product) for product in self.products]).set_index("name")

    def costs_frame(self) -> "pd.DataFrame":
        """The parts of the cost."""
        import pandas as pd

        return pd.DataFrame(self.costs.items(), columns=["part", "cost"]).set_index("part")

    def distributions_frame(self) -> "pd.DataFrame":
        """The share of time at each net stock, one row for each product and level."""
        import pandas as pd

        rows = [
            (name, *pair) for name, shares in self.distributions.items() for pair in shares.items()
        ]
        return pd.DataFrame(rows, columns=["product", "net_stock", "share"])

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        aim = {"average_cost": self.average_cost}
        if self.wip is not None:
            aim |= {"average_profit": self.average_profit, "wip": self.wip}
        return aim | {
            "error": self.error,
            "time_unit": self.plant.time_unit,
            "costs": dict(self.costs),
            "products": [asdict(product) for product in self.products],
        }

    def headline(self) -> str:
        """The cost or profit with its error, and the parts."""
        aim, value = (
            ("profit", self.average_profit) if self.plant.wip else ("cost", self.average_cost)
        )
        parts = (
            f"{part.replace('_', ' ')} {text.figure(abs(cost))}"
            for part, cost in self.costs.items()
        )
        return (
            f"Average {aim}: {text.figure(value, 7)} ± {text.figure(self.error, 2)} "
            f"per {self.plant.time_unit}\n  {', '.join(parts)}"
        )

    def products_table(self, **first_columns: Sequence[object]) -> str:
        """The products' averages as text, after any columns given. Empty flows are left out."""
        columns: dict[str, Sequence[object]] = {"product": self.plant.names, **first_columns}
        columns["fill rate"] = [f"{product.fill_rate:.2%}" for product in self.products]
        for key in (
            "on_hand",
            "backorders",
            "converted_in",
            "converted_out",
            "lost_sales",
            "rejected",
        ):
            values = [getattr(product, key) for product in self.products]
            if key == "on_hand" or any(values):
                columns[key] = values
        headers = [key.replace("_", " ") for key in columns]
        return text.table(headers, zip(*columns.values(), strict=True))


def performance_fields(plant: Plant, model: Model, measures: Measures) -> dict[str, Any]:
    """The fields of `Performance` other than the cost and its error."""
    lot, count = plant.lot_size, model.num_products
    made = measures.moved(model, Activity.FINISH if plant.wip else Activity.MAKE, "target")
    rejected = model.demand_rates - measures.moved(model, Activity.DEMAND, "source")
    pieces = lot * np.array(
        [
            measures.on_hand,
            measures.backlog,
            measures.moved(model, Activity.CONVERT, "target"),
            measures.moved(model, Activity.CONVERT, "source"),
            made,
            measures.short * model.stocks["loses_sales"],
            np.maximum(rejected, 0) * (plant.wip is not None),
        ]
    )
    # What happens once in a trillion orders is below any solver's accuracy, and only distracts.
    pieces[:2] *= pieces[:2] > _NOISE * lot
    pieces[2:] *= pieces[2:] > _NOISE * lot * model.demand_rates.sum()
    fill_rates = measures.fill_rates(model).round(12).tolist()
    possible = {
        "backorder": not all(product.loses_sales for product in plant.products),
        "lost_sales": any(product.loses_sales for product in plant.products),
        "changeover": plant.has_changeovers,
        "wip_holding": plant.wip is not None,
        "revenue": plant.wip is not None,
    }
    return {
        "plant": plant,
        "costs": {k: cost for k, cost in measures.costs(model).items() if possible.get(k, True)},
        "products": tuple(
            ProductResult(name, fill_rates[i], *pieces[:, i].tolist())
            for i, name in enumerate(plant.names)
        ),
        "wip": float(measures.on_hand[count:].sum() * lot) if plant.wip else None,
        "distributions": {
            name: {
                x * lot: p
                for x, p in zip(levels.tolist(), shares.tolist(), strict=True)
                if p > 1e-3 * _NOISE
            }
            for name, (levels, shares) in zip(plant.names, measures.distributions, strict=False)
        },
    }
