"""The prices that stand in for what ties the products together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.events import Floats
from heuristics.bounds.items import Item

_MOST_TOLLED = 40  # sources of one product
_POWER = 24  # of the norm that stands in for a maximum


class Prices(NamedTuple):
    """What the products pay and earn. The same record holds the quantities traded at each."""

    line: Floats  # by level: paid per time unit of the line
    lots: Floats  # by level and source: paid to the source for each converted lot
    tolls: Floats  # by target and rank of source: paid for a conversion that serves a backorder
    rent: Floats  # by product: earned per time unit with stock on hand
    waiting: Floats  # earned per time unit with a backorder and without the line
    restocking: Floats  # earned for each lot converted into stock on hand

    def zeros(self) -> "Prices":
        """A record of the same shapes, all zero."""
        return Prices(*(np.zeros_like(part) for part in self))


class Tolls:
    """Which conversions may carry a toll, and the refunds that keep tolls from raising the cost.

    A conversion that serves a backorder takes a lot from a source that had stock when the order
    came (`rent` refunds that toll), or a lot made since (`waiting`), or one converted into the
    source since (`restocking`).
    """

    def __init__(self, items: Sequence[Item]) -> None:
        width = min(_MOST_TOLLED, max(len(item.sources) for item in items))
        self.sources = np.zeros((len(items), width), np.intp)
        self.allowed = np.zeros((len(items), width), bool)
        guarded = all(item.needs_stock or item.outbound_rate == 0 for item in items)
        for target, item in enumerate(items):
            sources = item.sources[:width]
            self.sources[target, : len(sources)] = sources
            backordered = item.demand_rate > 0 and not item.loses_sales
            self.allowed[target, : len(sources)] = guarded and backordered
        self.demand = np.array([item.demand_rate for item in items])
        self._fastest = max(item.production_rate for item in items)

    def prices(self, line: Floats, lots: Floats, tolls: Floats) -> Prices:
        """The given prices, with the least refunds that make them valid."""
        tolls = np.maximum(tolls, 0) * self.allowed
        rent, restocking = np.zeros(len(tolls)), np.zeros(len(tolls))
        np.add.at(rent, self.sources, self.demand[:, None] * tolls)
        np.maximum.at(restocking, self.sources, tolls)
        waiting = self._fastest * tolls.max(axis=1, initial=0)
        return Prices(line, lots, tolls, rent, waiting, restocking)

    def smoothed(self, line: Floats, lots: Floats, tolls: Floats) -> Prices:
        """As `prices`, with a smooth stand-in for each largest toll."""
        exact = self.prices(line, lots, tolls)
        powers = exact.tolls**_POWER
        by_source = np.bincount(self.sources.ravel(), powers.ravel(), len(tolls))
        return exact._replace(
            waiting=self._fastest * powers.sum(axis=1) ** (1 / _POWER),
            restocking=by_source.astype(np.float64) ** (1 / _POWER),
        )

    def gradient(self, prices: Prices, usage: Prices) -> Floats:
        """The slope of the cost in each toll, smoothed refunds included."""
        tiny = np.finfo(float).tiny
        of_target = prices.tolls / (prices.waiting[:, None] / self._fastest + tiny)
        of_source = prices.tolls / (prices.restocking[self.sources] + tiny)
        return (
            usage.tolls
            + self.demand[:, None] * usage.rent[self.sources]
            + self._fastest * usage.waiting[:, None] * np.minimum(of_target, 1) ** (_POWER - 1)
            + usage.restocking[self.sources] * np.minimum(of_source, 1) ** (_POWER - 1)
        )
