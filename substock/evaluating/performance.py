"""How a policy performs, in the user's names and pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.mdp.events import Activity
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.plant.changeovers import Work, line_modes, supplied_products
from substock import text

if TYPE_CHECKING:
    import pandas as pd

_NOISE = 1e-12
_NEVER_MADE = 1e-5  # of the output; so little is made only at the edge of the states solved


@dataclass(frozen=True)
class ProductResult:
    """One product's long-run averages.

    `on_hand` and `backorders` are in pieces. The flows are in pieces per time unit. On a line
    with changeovers, `mean_run` is the pieces made for each changeover into the product, and None
    if the line never changes into it.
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
    mean_run: float | None = None


@dataclass(frozen=True)
class LineResult:
    """A line's changeovers per time unit, and the shares of its time, which add up to 1."""

    changeovers: float
    making: float
    changing: float
    idling: float

    @property
    def shares(self) -> dict[str, float]:
        """The shares of the time, by name."""
        return {
            work.value: getattr(self, work) for work in (Work.MAKING, Work.CHANGING, Work.IDLING)
        }

    def describe(self, time_unit: str) -> str:
        """The figures in a sentence."""
        return (
            f"{text.figure(self.changeovers, 3)} changeovers per {time_unit}. The line is making "
            f"{self.making:.0%} of the time, changing over {self.changing:.0%} and idle "
            f"{self.idling:.0%}."
        )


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

    def price_in_words(self, time_unit: str) -> str:
        """The shadow price with its unit, as every summary and page shows it."""
        step = "point" if self.name.startswith("min_fill_rate") else "piece"
        return shadow_price_text(self.shadow_price, step, time_unit)


def shadow_price_text(price: float | None, step: str, time_unit: str) -> str:
    """The cost per time unit of one more "piece", or of one more "point" of fill rate."""
    if price is None or price <= 0:
        return "" if price is None else "nothing"
    shown = text.figure(price / 100 if step == "point" else price, 3)
    return f"{shown} per {time_unit} for each {step}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance(text.Summary):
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
    line
        How the line spends its time, if it has changeovers.
    """

    plant: Plant
    average_cost: float
    error: float
    costs: Mapping[str, float]
    products: Sequence[ProductResult]
    wip: float | None
    distributions: Mapping[str, Mapping[float, float]]
    line: LineResult | None = None

    @property
    def average_profit(self) -> float:
        """The cost with its sign turned, which is the aim with two echelons."""
        return -self.average_cost + 0.0

    def products_frame(self) -> "pd.DataFrame":
        """The products' averages, indexed by name."""
        import pandas as pd

        return pd.DataFrame(self._product_rows()).set_index("name")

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
        aim: dict[str, Any] = {"average_cost": self.average_cost}
        if self.wip is not None:
            aim |= {"average_profit": self.average_profit, "wip": self.wip}
        if self.line:
            aim |= {"changeovers": self.line.changeovers, "line_shares": self.line.shares}
        return aim | {
            "error": self.error,
            "time_unit": self.plant.time_unit,
            "costs": dict(self.costs),
            "products": self._product_rows(),
        }

    def _product_rows(self) -> list[dict[str, Any]]:
        return [
            {key: value for key, value in asdict(product).items() if self.line or key != "mean_run"}
            for product in self.products
        ]

    def headline(self) -> str:
        """The cost or profit with its error, and the parts."""
        aim, value = (
            ("profit", self.average_profit) if self.plant.wip else ("cost", self.average_cost)
        )
        least = 1e-6 * abs(value)  # a smaller part is below the digits shown
        parts = (
            f"{part.replace('_', ' ')} {text.figure(abs(cost) * (abs(cost) > least))}"
            for part, cost in self.costs.items()
        )
        line = f"\n  {self.line.describe(self.plant.time_unit)}" if self.line else ""
        return (
            f"Average {aim}: {text.figure(value, 7)} ± {text.figure(self.error, 2)} "
            f"per {self.plant.time_unit}\n  {', '.join(parts)}{line}"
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
            "mean_run",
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
    line, runs = line_results(plant, model, measures)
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
            ProductResult(name, fill_rates[i], *[*pieces[:, i].tolist(), runs[i]])
            for i, name in enumerate(plant.names)
        ),
        "line": line,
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


def line_results(
    plant: Plant, model: Model, measures: Measures
) -> tuple[LineResult | None, list[float | None]]:
    """How a line with changeovers spends its time, and each product's mean run in pieces."""
    if measures.mode_shares is None:
        return None, [None] * len(plant.names)
    changes = model.options["activity"] == Activity.CHANGE_OVER
    into = np.bincount(
        supplied_products(plant, model)[changes], measures.flows[changes], len(plant.names)
    )
    made = measures.moved(model, Activity.MAKE, "target") * plant.lot_size
    is_made = made > _NEVER_MADE * made.sum()
    into = into * is_made * (is_made.sum() > 1)
    works = np.array([mode.work for mode in line_modes(plant)])
    shares = {work.value: float(measures.mode_shares[works == work].sum()) for work in Work}
    runs = [float(pieces / n) if n else None for pieces, n in zip(made, into, strict=True)]
    return LineResult(float(into.sum()), **shares), runs
