"""A one-echelon model as arrays by product, in lots."""

import numpy as np

from formulations.mdp.events import NONE, Activity
from formulations.mdp.model import Model

PAIR = np.dtype([("rate", "f8"), ("cost", "f8"), ("option", "i4"), ("source_above", "i4")])


class Line:
    """Rates and costs by product. `loads` are the shares of the line's time that demand needs.

    `make` is each product's option on the line, or NONE if it is never made. `pairs[target,
    source]` describes a conversion, and has the option NONE and an infinite cost if there is none.
    """

    def __init__(self, model: Model) -> None:
        options, count = model.options, model.num_products
        made = np.flatnonzero(options["activity"] == Activity.MAKE)
        self.make = np.full(count, NONE, np.int32)
        self.production = np.full(count, options["rate"][made].max() if len(made) else 1.0)
        self.make[options["target"][made]] = made
        self.production[options["target"][made]] = options["rate"][made]
        self.pairs = np.full((count, count), np.array((0.0, np.inf, NONE, 0), PAIR))
        converting = np.flatnonzero(options["activity"] == Activity.CONVERT)
        rows = options[converting]
        columns = (rows["rate"], rows["lump_cost"], converting, rows["source_above"])
        for key, column in zip(PAIR.names or (), columns, strict=True):
            self.pairs[key][rows["target"], rows["source"]] = column
        self.holding, self.backlog = model.stocks["holding_cost"], model.stocks["backlog_cost"]
        self.model, self.demand = model, model.demand_rates
        self.loads = self.demand / self.production
