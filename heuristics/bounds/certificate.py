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
    rises_above = (queue.generator @ grid.stock_slope).max() <= item.holding_cost
    rises_below = (queue.generator @ grid.backorder_slope).min() >= -item.backorder_cost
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
    owing = (stocks < 0)[:, None]
    rates -= np.maximum(made - prices.line, prices.backorder_refund[item.position] * owing)
    rates -= prices.stock_refund[item.position] * (stocks > 0)[:, None]
    sold = np.maximum(prices.lots[:, item.position] + here - value(stocks - 1), 0)
    rates -= item.outbound_rate * sold * ((stocks > 0) | (not item.needs_stock))[:, None]
    supply = np.concatenate([prices.supply[item.position], np.zeros(len(item.sources))])[
        : len(item.sources)
    ]
    charges = item.inbound_costs + np.where(owing, supply, -prices.inflow_refund[item.position])
    for level in levels:
        margins = lot_value[:, level, None] - charges - prices.lots[level, item.sources]
        rates[:, level] -= np.maximum(margins, 0) @ item.inbound_rates
    least = float(rates.min())
    return least if math.isfinite(least) else -math.inf


def line_income(prices: Prices, queue: ReferenceQueue) -> float:
    """The most that the products can pay for the line per time unit."""
    return float(queue.stationary @ np.maximum(prices.line, 0))
