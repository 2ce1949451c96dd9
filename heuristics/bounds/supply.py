"""The constraints that a backorder can only be served from a source that has a lot for it.

The lot was on hand when the order came, or was made since, or was converted into the source. The
multipliers of the first two cases depend on the level of the reference queue, in straight lines
between a few *knots*. Each case has a refund that makes up for its multiplier on average.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from formulations.mdp.events import Floats
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices
from heuristics.bounds.reference_queue import ReferenceQueue

_MOST_CONSTRAINED = 40  # sources of one product
_MOST_KNOTS = 5
_KNOT_POWER = 1.5  # knots are closer at the low levels, which are the frequent ones
_DRIFT_SMOOTHING = 0.1  # of the general one, since a drift is a small difference of multipliers
_MOST_REFUND = 0.9  # of a cost; more would pay for converting in circles, or for waiting for good
_MOST_RACERS = 12  # that the first multipliers allow for
_LEAST_MULTIPLIER = 0.02  # at the start; the ascent could not leave zero
_BISECTIONS = 12
_PROHIBITIVE = 1e30


class Supply:
    """A vector of multipliers, by target, knot and rank of source, and then one by product."""

    def __init__(self, items: Sequence[Item], queue: ReferenceQueue, constrained: bool) -> None:
        guarded = all(item.needs_stock or item.outbound_rate == 0 for item in items)
        widest = max(len(item.sources) for item in items) if constrained and guarded else 0
        count, width = len(items), min(_MOST_CONSTRAINED, widest)
        sources, allowed = np.zeros((count, width), np.intp), np.zeros((count, width), bool)
        levels, last = np.arange(queue.num_levels), queue.num_levels - 1
        knots = np.unique(np.rint(last * np.linspace(0, 1, _MOST_KNOTS) ** _KNOT_POWER))
        self._basis = np.array([np.interp(levels, knots, unit) for unit in np.eye(len(knots))]).T
        self._drifts = queue.generator @ self._basis
        self._arrivals = np.zeros((count, *self._basis.shape))
        for item in items:
            ranked = item.sources[:width]
            sources[item.position, : len(ranked)] = ranked
            allowed[item.position, : len(ranked)] = item.demand_rate > 0 and not item.loses_sales
            after = self._basis[np.minimum(levels[:, None] + item.order_jumps, last)]
            self._arrivals[item.position] = (item.order_sizes * item.order_rates) @ after
        self._to_sources = csr_array(
            (allowed.ravel(), (sources.ravel(), np.arange(sources.size))),
            (count, sources.size),
            dtype=float,
        )
        fastest = max(item.production_rate for item in items)
        down = self._basis[np.maximum(levels - 1, 0)]
        self._completions = min(fastest, 1) * down + max(fastest - 1, 0) * self._basis
        self._backorder_costs = np.array([item.backorder_cost for item in items])
        self._holding_costs = np.array([item.holding_cost for item in items])
        self._demand = np.array([item.demand_rate for item in items])
        self._shape = (count, len(knots), width)

        cheapest = np.array([item.inbound_costs.min(initial=np.inf) for item in items])
        relays = np.nan_to_num(_MOST_REFUND * cheapest, posinf=0.0)
        # Nothing is converted into some sources, so no lot of theirs comes that way.
        self._barred = np.where(np.isfinite(cheapest), 0.0, _PROHIBITIVE)
        is_used = self._to_sources.sum(axis=1) > 0
        most = np.broadcast_to(np.where(allowed, np.inf, 0.0)[:, None], self._shape)
        self.highest = np.append(most, relays * is_used)
        self.first = np.append(np.minimum(most, _LEAST_MULTIPLIER), relays * is_used / 2)

    def first_for(self, items: Sequence[Item]) -> Floats:
        """The first multipliers, if these items count their racers.

        As in dual ascent for facility location, the value of a backorder rises until the refunds
        pay for holding some source's stock. Each multiplier makes its source just worth racing.
        """
        at_knots, relay = (part.copy() for part in self.split(self.first))
        racers = np.arange(1, _MOST_RACERS + 1)[:, None]
        low, high = (
            0.0,
            max((item.backorder_cost / item.production_rate for item in items), default=0),
        )
        for _ in range(_BISECTIONS):
            value = (low + high) / 2
            for item in items:
                rates, costs = (
                    a[: self._shape[2]] for a in (item.inbound_rates, item.inbound_costs)
                )
                speed = item.production_rate
                own = min(value, item.backorder_cost / speed)
                savings = racers * rates * (own - costs) + speed * own - item.backorder_cost
                least = (savings / (racers * (racers * rates + speed))).max(axis=0)
                at_knots[item.position, :, : len(rates)] = np.maximum(least, _LEAST_MULTIPLIER)
            refunds = self._to_sources @ (self._demand[:, None] * at_knots[:, 0]).ravel()
            low, high = (low, value) if (refunds > self._holding_costs).any() else (value, high)
        return np.append(at_knots, relay)

    def prices(self, line: Floats, lots: Floats, multipliers: Floats, smoothing: float) -> Prices:
        """The given prices with their refunds, which are valid if `smoothing` is 0."""
        at_knots, relay = self.split(multipliers)
        by_pair = (self._arrivals @ at_knots).transpose(0, 2, 1).reshape(-1, len(line))
        return Prices(
            line,
            lots,
            lots.min(axis=1),
            self._basis @ at_knots,
            relay + self._barred,
            stock_refund=self._to_sources @ by_pair,
            backorder_refund=_largest(at_knots, smoothing)[0] @ self._completions.T,
            drift_refund=_rises(self._drifts @ at_knots, smoothing)[0].sum(axis=2),
        )

    def gradient(self, multipliers: Floats, usage: Prices, smoothing: float) -> Floats:
        """The slope of the cost in each multiplier, smoothed refunds included."""
        at_knots, _ = self.split(multipliers)
        count, _, width = self._shape
        stocked = (self._to_sources.T @ usage.stock_refund).reshape(count, width, -1)
        rising = _rises(self._drifts @ at_knots, smoothing)[1]
        slopes = self._basis.T @ usage.supply + (stocked @ self._arrivals).transpose(0, 2, 1)
        slopes += self._drifts.T @ (usage.drift_refund[..., None] * rising)
        waiting = usage.backorder_refund @ self._completions
        slopes += waiting[..., None] * _largest(at_knots, smoothing)[1]
        return np.append(slopes, usage.relay)

    def covered(self, multipliers: Floats, smoothing: float) -> Floats:
        """The multipliers, cut to what the smoothed refunds cover and the backorder costs allow."""
        at_knots, relay = self.split(np.maximum(multipliers, 0))
        at_knots = np.minimum(at_knots, _largest(at_knots, smoothing)[0][..., None])
        steepest = _rises(self._drifts @ at_knots, 0.0)[0].sum(axis=2).max(axis=1)
        shares = np.minimum(_MOST_REFUND * self._backorder_costs / np.maximum(steepest, 1e-300), 1)
        return np.append(at_knots * shares[:, None, None], relay)

    def split(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """The multipliers at the knots, and those of relayed lots."""
        count = self._shape[0]
        return multipliers[:-count].reshape(self._shape), multipliers[-count:]


def _largest(values: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """The soft maximum along the last axis, and its slopes."""
    top = values.max(axis=-1, initial=0)
    if smoothing == 0 or values.size == 0:
        return top, np.zeros_like(values)
    weights = np.exp((values - top[..., None]) / smoothing)
    return top + smoothing * np.log(weights.mean(axis=-1)), weights / weights.sum(-1, keepdims=True)


def _rises(drifts: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """The smoothed max(drift, 0), which is exact up to 0, and its slope."""
    width = max(_DRIFT_SMOOTHING * smoothing, 1e-300)
    capped = np.clip(drifts, 0, width)
    slopes = capped / width
    return slopes * (drifts - 0.5 * capped) if smoothing else np.maximum(drifts, 0), slopes
