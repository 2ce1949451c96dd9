"""The prices that stand in for what ties the products together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.items import Item

_MOST_TOLLED = 40  # sources of one product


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

    def __init__(self, items: Sequence[Item], charged: bool = True) -> None:
        width = min(_MOST_TOLLED, max(len(item.sources) for item in items)) if charged else 0
        self.sources = np.zeros((len(items), width), np.intp)
        self.allowed = np.zeros((len(items), width), bool)
        guarded = all(item.needs_stock or item.outbound_rate == 0 for item in items)
        for target, item in enumerate(items):
            sources = item.sources[:width]
            self.sources[target, : len(sources)] = sources
            backordered = item.demand_rate > 0 and not item.loses_sales
            self.allowed[target, : len(sources)] = guarded and backordered
        # A restocking refund above a conversion's cost would pay for converting in circles.
        most = np.array([0.9 * item.inbound_costs.min(initial=np.inf) for item in items])
        self.allowed &= most[self.sources] > 0
        self.most = most[self.sources[self.allowed]]
        self._ends = (self.allowed.nonzero()[0], self.sources[self.allowed])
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

    def smoothed(self, prices: Prices, smoothing: float) -> Prices:
        """The prices with a smooth stand-in for each largest toll."""
        by_target, by_source = (self._largest(prices, ends, smoothing)[0] for ends in self._ends)
        return prices._replace(waiting=self._fastest * by_target, restocking=by_source)

    def covered(self, prices: Prices) -> Prices:
        """Valid prices near smoothed ones: each toll is cut to what their refunds cover."""
        most = np.minimum(prices.waiting[:, None] / self._fastest, prices.restocking[self.sources])
        return self.prices(prices.line, prices.lots, np.minimum(prices.tolls, most))

    def gradient(self, prices: Prices, usage: Prices, smoothing: float) -> Floats:
        """The slope of the cost in each allowed toll, smoothed refunds included."""
        targets, sources = self._ends
        return (
            usage.tolls[self.allowed]
            + self.demand[targets] * usage.rent[sources]
            + self._fastest * usage.waiting[targets] * self._largest(prices, targets, smoothing)[1]
            + usage.restocking[sources] * self._largest(prices, sources, smoothing)[1]
        )

    def _largest(self, prices: Prices, ends: np.ndarray, smoothing: float) -> tuple[Floats, Floats]:
        """Each product's soft maximum of the tolls that end there, and each toll's weight in it."""
        tolls, top = prices.tolls[self.allowed], np.zeros(len(self.demand))
        np.maximum.at(top, ends, tolls)
        weights = np.exp((tolls - top[ends]) / smoothing)
        totals, counts = (np.bincount(ends, w, len(top)) for w in (weights, None))
        means = np.maximum(totals, 1) / np.maximum(counts, 1)
        return top + smoothing * np.log(means), weights / totals[ends]
