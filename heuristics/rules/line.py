"""A one-echelon model as arrays by product, in lots."""

from dataclasses import dataclass

import numpy as np

from formulations.mdp.events import NONE, Activity, Floats, Integers, Records
from formulations.mdp.model import Model

PAIR = np.dtype([("rate", "f8"), ("cost", "f8"), ("option", "i4"), ("source_above", "i4")])


@dataclass(frozen=True, eq=False)
class Line:
    """Rates and costs by product.

    `make` is each product's option on the line, or NONE if it is never made. `pairs[target,
    source]` describes a conversion, and has the option NONE and an infinite cost if there is none.
    """

    demand: Floats
    production: Floats
    holding: Floats
    backlog: Floats
    make: Integers
    pairs: Records

    @classmethod
    def of(cls, model: Model) -> "Line":
        """Read the model."""
        options, count = model.options, model.num_products
        made = np.flatnonzero(options["activity"] == Activity.MAKE)
        make = np.full(count, NONE, np.int32)
        production = np.full(count, options["rate"][made].max() if len(made) else 1.0)
        make[options["target"][made]] = made
        production[options["target"][made]] = options["rate"][made]
        pairs = np.full((count, count), np.array((0.0, np.inf, NONE, 0), PAIR))
        converting = np.flatnonzero(options["activity"] == Activity.CONVERT)
        rows = options[converting]
        columns = (rows["rate"], rows["lump_cost"], converting, rows["source_above"])
        for key, column in zip(PAIR.names or (), columns, strict=True):
            pairs[key][rows["target"], rows["source"]] = column
        holding, backlog = (model.stocks[key].copy() for key in ("holding_cost", "backlog_cost"))
        return cls(model.demand_rates, production, holding, backlog, make, pairs)

    @property
    def loads(self) -> Floats:
        """The share of the line's time that each product's demand needs."""
        return self.demand / self.production
