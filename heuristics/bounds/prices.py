"""The Lagrange multipliers, or prices, of the constraints that tie the products together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.items import Item

_MOST_CONSTRAINED = 40  # sources of one product


class Prices(NamedTuple):
    """What the products pay and earn. The same record holds the quantities traded at each."""

    line: Floats  # by level: paid per time unit of the line
    lots: Floats  # by level and source: paid to the source for each converted lot
    cheapest: Floats  # by level: the least of those, which ends the scan of sources early
    supply: Floats  # by target and rank of source: paid for a conversion that serves a backorder
    stock_refund: Floats  # by product: earned per time unit with stock on hand
    backorder_refund: Floats  # earned per time unit with a backorder and without the line
    inflow_refund: Floats  # earned for each lot converted into stock on hand

    def zeros(self) -> "Prices":
        """A record of the same shapes, all zero."""
        return Prices(*(np.zeros_like(part) for part in self))


class Supply:
    """The constraints that a conversion needs a lot to convert, and their multipliers.

    A conversion that serves a backorder takes a lot from a source that had stock when the order
    came, or a lot made since, or one converted into the source since. Each case has its refund.
    """

    def __init__(self, items: Sequence[Item], constrained: bool = True) -> None:
        width = (
            min(_MOST_CONSTRAINED, max(len(item.sources) for item in items)) if constrained else 0
        )
        self.sources = np.zeros((len(items), width), np.intp)
        self.allowed = np.zeros((len(items), width), bool)
        guarded = all(item.needs_stock or item.outbound_rate == 0 for item in items)
        for target, item in enumerate(items):
            sources = item.sources[:width]
            self.sources[target, : len(sources)] = sources
            backordered = item.demand_rate > 0 and not item.loses_sales
            self.allowed[target, : len(sources)] = guarded and backordered
        # An inflow refund above a conversion's cost would pay for converting in circles.
        most = np.array([0.9 * item.inbound_costs.min(initial=np.inf) for item in items])
        self.allowed &= most[self.sources] > 0
        self.most = most[self.sources[self.allowed]]
        self._ends = (self.allowed.nonzero()[0], self.sources[self.allowed])
        self.demand = np.array([item.demand_rate for item in items])
        self._fastest = max(item.production_rate for item in items)

    def prices(self, line: Floats, lots: Floats, multipliers: Floats) -> Prices:
        """The given prices, with the least refunds that make them valid."""
        supply = np.maximum(multipliers, 0) * self.allowed
        stock_refund, inflow_refund = np.zeros(len(supply)), np.zeros(len(supply))
        np.add.at(stock_refund, self.sources, self.demand[:, None] * supply)
        np.maximum.at(inflow_refund, self.sources, supply)
        backorder_refund = self._fastest * supply.max(axis=1, initial=0)
        return Prices(
            line, lots, lots.min(axis=1), supply, stock_refund, backorder_refund, inflow_refund
        )

    def smoothed(self, prices: Prices, smoothing: float) -> Prices:
        """The prices with a smooth stand-in for each largest multiplier."""
        by_target, by_source = (self._largest(prices, ends, smoothing)[0] for ends in self._ends)
        return prices._replace(backorder_refund=self._fastest * by_target, inflow_refund=by_source)

    def covered(self, prices: Prices) -> Prices:
        """Valid prices near smoothed ones: each multiplier is cut to what their refunds cover."""
        most = np.minimum(
            prices.backorder_refund[:, None] / self._fastest, prices.inflow_refund[self.sources]
        )
        return self.prices(prices.line, prices.lots, np.minimum(prices.supply, most))

    def gradient(self, prices: Prices, usage: Prices, smoothing: float) -> Floats:
        """The slope of the cost in each allowed multiplier, smoothed refunds included."""
        targets, sources = self._ends
        by_target, by_source = (self._largest(prices, ends, smoothing)[1] for ends in self._ends)
        return (
            usage.supply[self.allowed]
            + self.demand[targets] * usage.stock_refund[sources]
            + self._fastest * usage.backorder_refund[targets] * by_target
            + usage.inflow_refund[sources] * by_source
        )

    def _largest(self, prices: Prices, ends: np.ndarray, smoothing: float) -> tuple[Floats, Floats]:
        """Each product's soft maximum of the multipliers that end there, and their weights."""
        supply, top = prices.supply[self.allowed], np.zeros(len(self.demand))
        np.maximum.at(top, ends, supply)
        weights = np.exp((supply - top[ends]) / smoothing)
        totals, counts = (np.bincount(ends, w, len(top)) for w in (weights, None))
        means = np.maximum(totals, 1) / np.maximum(counts, 1)
        return top + smoothing * np.log(means), weights / totals[ends]
