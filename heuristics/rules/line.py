"""A one-echelon model as arrays by product, in lots."""

import numpy as np

from formulations.mdp.events import NONE, Activity, Integers
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.plant.changeovers import supplied_products

PAIR = np.dtype([("rate", "f8"), ("cost", "f8"), ("option", "i4"), ("source_above", "i4")])


class Line:
    """Rates and costs by product. `loads` are the shares of the line's time that demand needs.

    `starts[set-up, product]` is the option by which the line turns to a product, or NONE if it is
    never made. A line without changeovers has one row, and `make` is each product's own entry.
    `pairs[target, source]` describes a conversion, and has the option NONE and an infinite cost if
    there is none.
    """

    def __init__(self, plant: Plant, model: Model) -> None:
        options, count = model.options, model.num_products
        made = np.flatnonzero(options["activity"] == Activity.MAKE)
        rates = options["rate"][made] / plant.phases
        self.production = np.full(count, rates.max() if len(made) else 1.0)
        self.production[options["target"][made]] = rates
        self.starts = np.full((count if model.num_modes else 1, count), NONE, np.int32)
        # A set-up's plain way to a product comes before its detours, so it is written last.
        ways = np.flatnonzero(model.is_instant)[::-1] if model.num_modes else made
        self.starts[options["mode"][ways], supplied_products(plant, model)[ways]] = ways
        self.make = (self.starts.diagonal() if model.num_modes else self.starts[0]).copy()
        self.pairs = np.full((count, count), np.array((0.0, np.inf, NONE, 0), PAIR))
        converting = np.flatnonzero(options["activity"] == Activity.CONVERT)
        rows = options[converting]
        columns = (rows["rate"], rows["lump_cost"], converting, rows["source_above"])
        for key, column in zip(PAIR.names or (), columns, strict=True):
            self.pairs[key][rows["target"], rows["source"]] = column
        self.holding, self.backlog = model.stocks["holding_cost"], model.stocks["backlog_cost"]
        self.plant, self.model, self.demand = plant, model, model.demand_rates
        self.loads = self.demand / self.production

    def state(self, levels: Integers) -> Integers:
        """The state with these stocks. A line with changeovers is free, set up for the largest."""
        return np.array([*levels, levels.argmax()][: self.model.width], np.int32)
