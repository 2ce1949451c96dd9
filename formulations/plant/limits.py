"""Service limits. Each says that a long-run average, its *usage*, is at most a bound.

A usage is the average cost of a model that charges for nothing else, so the code that builds an
objective also builds a limit's row, and a price on a limit is just another cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from formulations.errors import InfeasibleLimitsError
from formulations.mdp.events import Floats
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.plant.plant import Plant
from formulations.plant.stability import backlogged_demand, least_load


@dataclass(frozen=True, eq=False)
class Limit:
    """One limit. `served`, `held` and `converted` are its weights, as in `Model.priced`.

    A floor f on a fill rate is kept as a cap 1 − f on the share not served, and names its
    `product`. `label` is a short ASCII name for exported files.
    """

    name: str
    label: str
    bound: float
    served: Floats
    held: Floats
    converted: float = 0.0
    product: int | None = None

    def __str__(self) -> str:
        return f"{self.name} = {self.as_stated(self.bound):.12g}"

    def as_stated(self, usage: float) -> float:
        """A usage in the terms of the user's limit: for a floor, the fill rate."""
        return usage if self.product is None else round(1 - usage, 15)

    def meter(self, model: Model) -> Model:
        """The model whose average cost is this limit's usage."""
        stocks, options = model.stocks.copy(), model.options.copy()
        stocks[["holding_cost", "backlog_cost", "shortage_cost"]] = 0.0
        options["lump_cost"] = 0.0
        free = replace(model, stocks=stocks, options=options, base_cost=0.0)
        return free.priced(self.served, self.held, self.converted)

    def usage(self, model: Model, measures: Measures) -> float:
        """The usage of a policy with these averages."""
        return measures.average_cost(self.meter(model))


def limits_of(plant: Plant, model: Model) -> list[Limit]:
    """The plant's limits, with usages in the user's units."""
    none, limits = np.zeros(len(model.stocks)), []
    for i, product in enumerate(plant.products):
        if product.min_fill_rate is not None:
            served = none.copy()
            served[i] = 1 / model.demand_rates[i] if product.demand_rate > 0 else 0.0
            name, bound = f"min_fill_rate[{product.name}]", 1 - product.min_fill_rate
            limits.append(Limit(name, f"fill{i + 1}", bound, served, none, product=i))
    if (cap := plant.limits.max_average_stock) is not None:
        held = plant.lot_size * (np.arange(len(none)) < model.num_products) * 1.0
        limits.append(Limit("max_average_stock", "stock", cap, none, held))
    if (cap := plant.limits.max_conversion_rate) is not None:
        limits.append(Limit("max_conversion_rate", "conversions", cap, none, none, plant.lot_size))
    return limits


def with_prices(model: Model, limits: Sequence[Limit], prices: Floats) -> Model:
    """The model that also pays each limit's price for each unit of its usage."""
    for limit, price in zip(limits, prices, strict=True):
        model = model.priced(price * limit.served, price * limit.held, price * limit.converted)
    return model


def check_capacity(plant: Plant) -> None:
    """Refuse limits that ask for more than the line can make, whatever the stock."""
    floors = np.array([p.demand_rate * (p.min_fill_rate or 0.0) for p in plant.products])
    cap = plant.limits.max_conversion_rate
    if plant.wip or (cap is None and not floors.any()):
        return
    load = least_load(plant, np.maximum(backlogged_demand(plant), floors), cap)
    if load >= 1 - 1e-9:
        causes = ["the min_fill_rate floors"] * bool(floors.any())
        causes += [f"max_conversion_rate = {cap}"] * (cap is not None)
        raise InfeasibleLimitsError(
            f"the limits cannot all hold: with {' and '.join(causes)} the line's load would be "
            f"{load:.4g}, and it has to be below 1. Loosen a limit or raise a production_rate."
        )
