"""The check that turns any values and any prices into a true bound.

The search may be wrong or unfinished: nothing here trusts it. For one product the check
finds the least, over every net stock and level, of cost rate plus drift under the
best decisions. Off the grid the values are straight lines, so beyond the reach of one event that
sum is a straight line too, and it is enough that it does not fall.
"""

import math

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.bellman import Grid
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices
from heuristics.bounds.reference_queue import ReferenceQueue


def least_rate(item: Item, grid: Grid, prices: Prices, queue: ReferenceQueue) -> float:
    """A number that the product's priced cost per time unit is at least, under any policy."""
    own = item.position
    rises_above = (queue.generator @ grid.stock_slope).max() <= item.holding_cost
    rises_below = (
        queue.generator @ grid.backorder_slope - prices.drift_refund[own]
    ).min() >= -item.backorder_cost
    if not (rises_above and (rises_below or item.loses_sales)):
        return -math.inf
    highest = grid.lowest + len(grid.values) - 1
    stocks = np.arange(0 if item.loses_sales else grid.lowest - 1, highest + item.largest_order + 1)
    levels = np.arange(queue.num_levels)

    def value(stocks: np.ndarray) -> Floats:
        below, above = np.maximum(grid.lowest - stocks, 0), np.maximum(stocks - highest, 0)
        on_grid = grid.values[np.clip(stocks, grid.lowest, highest) - grid.lowest]
        return on_grid + np.outer(below, grid.backorder_slope) - np.outer(above, grid.stock_slope)

    here = value(stocks)
    rates = here @ queue.generator.T
    rates += np.maximum(item.holding_cost * stocks, -item.backorder_cost * stocks)[:, None]
    for size, rate, jump in zip(item.order_sizes, item.order_rates, item.order_jumps, strict=True):
        lost = np.maximum(size - stocks, 0) * item.loses_sales
        change = value(stocks - size + lost) - here + item.lost_sale_cost * lost[:, None]
        rates += rate * change[:, np.minimum(levels + jump, levels[-1])]

    lot_value, coupled_rate = here - value(stocks + 1), min(item.production_rate, 1.0)
    made = coupled_rate * lot_value[:, np.maximum(levels - 1, 0)]
    made += (item.production_rate - coupled_rate) * lot_value
    owing, refund = (stocks < 0)[:, None], prices.backorder_refund[own]
    savings = np.maximum(made - prices.line, refund * owing)
    rates -= prices.stock_refund[own] * (stocks > 0)[:, None]
    rates -= prices.drift_refund[own] * np.maximum(-stocks, 0)[:, None]
    sold = np.maximum(prices.lots[:, own] + here - value(stocks - 1), 0)
    rates -= item.outbound_rate * sold * ((stocks > 0) | (not item.needs_stock))[:, None]

    lot_costs = item.inbound_costs + prices.lots[:, item.sources]  # by level and source
    supply = prices.supply[own, :, : len(item.sources)]
    constrained, is_race = supply.shape[1], (stocks == -1) & grid.counts_racers
    relays = prices.relay[item.sources[:constrained]]
    for row in np.flatnonzero(is_race):
        net_costs = lot_costs[:, :constrained] - lot_value[row, :, None]
        alone, with_line = (_least_race(item, net_costs, supply, make) for make in (False, True))
        savings[row] = np.maximum(made[row] - prices.line - with_line, refund - alone)
    for level in levels:
        charges = np.where(owing, 0.0, -prices.relay[own]) + lot_costs[level]
        cheaper = np.where(is_race[:, None], relays, np.minimum(relays, supply[level]))
        charges[:, :constrained] += owing * cheaper
        savings[:, level] += np.maximum(lot_value[:, level, None] - charges, 0) @ item.inbound_rates
    rates -= savings
    least = float(rates.min())
    return least if math.isfinite(least) else -math.inf


def _least_race(item: Item, net_costs: Floats, supply: Floats, make: bool) -> Floats:
    """At each level, a number that no set of racing sources costs less than. See `race`."""
    rates = item.inbound_rates[: supply.shape[1]]
    slopes, curvatures = net_costs, supply / rates
    if make:
        coupled_rate, down = (
            min(item.production_rate, 1.0),
            np.maximum(np.arange(len(supply)) - 1, 0),
        )
        slopes = slopes + coupled_rate * curvatures[down]
        slopes = slopes + (item.production_rate - coupled_rate) * curvatures
    with np.errstate(over="ignore"):
        best = -slopes / np.maximum(2 * curvatures, 1e-300)
    speeds = np.stack(np.broadcast_arrays(rates, np.clip(best, rates + rates.min(), rates.sum())))
    return (speeds * (slopes + speeds * curvatures)).min(axis=(0, 2), initial=0.0)


def line_income(prices: Prices, queue: ReferenceQueue) -> float:
    """The most that the products can pay for the line per time unit."""
    return float(queue.stationary @ np.maximum(prices.line, 0))
