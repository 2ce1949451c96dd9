"""The Lagrange multipliers, or prices, of the constraints that tie the products together."""

from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Floats


class Prices(NamedTuple):
    """What the products pay and earn. The same record holds the quantities traded at each."""

    line: Floats  # by level: paid per time unit of the line
    lots: Floats  # by level and source: paid to the source for each converted lot
    cheapest: Floats  # by level: the least of those, which ends the scan of sources early
    supply: (
        Floats  # by target, level and rank of source: paid for a made lot that serves a backorder
    )
    relay: (
        Floats  # by product: earned for a lot converted into stock, paid if it serves a backorder
    )
    stock_refund: Floats  # by product and level: earned per time unit with stock on hand
    backorder_refund: Floats  # earned per time unit with a backorder and without the line
    drift_refund: Floats  # earned per time unit for each backordered lot

    def zeros(self) -> "Prices":
        """A record of the same shapes, all zero."""
        return Prices(*(np.zeros_like(part) for part in self))
