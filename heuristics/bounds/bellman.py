"""Policy iteration for one product that buys line time and trades conversions at given prices.

A state is (row, level): the row is the net stock less the lowest on the grid, and the level is
the reference queue's. Off the grid the values go on in straight lines. With *open* edges, an
edge state may act as any state beyond it, which makes the values fit every stock. With closed
edges nothing leaves the grid but orders, which is faster.

Each gain max(t, 0) is rounded off over a width `smoothing`, which makes the cost smooth in the
prices. A tiny rate of restarts from zero stock gives every policy a single recurrent class.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.events import Floats
from heuristics.banded import bias_of, eliminate, stationary_of
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices

_RESTART_RATE = 1e-8
_MOST_ROUNDS = 60
_RATE, _ROW, _MAKE, _SELL, _BUY, _WORTH = range(6)


class Grid(NamedTuple):
    """One product's relative values, by row and level."""

    values: Floats
    lowest: int  # the net stock of row 0
    owed_slope: Floats  # what each lot below the grid adds to the value, by level
    held_slope: Floats  # what each lot above the grid takes off it
    other_jumps: Floats


@kernel
def _gain(margin: float, smoothing: float) -> tuple[float, float]:
    """The smoothed max(margin, 0), and its slope."""
    if margin <= -0.5 * smoothing:
        return 0.0, 0.0
    if margin >= 0.5 * smoothing:
        return margin, 1.0
    share = 0.5 + margin / smoothing
    return 0.5 * smoothing * share * share, share


@kernel
def _improve(
    item: Item,
    grid: Grid,
    prices: Prices,
    index: int,
    cheapest: Floats,
    smoothing: float,
    reach: int,
    plan: Floats,
) -> None:
    """Fill `plan` with each state's best decisions and its cost rate plus drift."""
    values, lowest, owed_slope, held_slope, other_jumps = grid
    rows, levels = values.shape
    pad = 2
    for size in item.order_sizes:
        pad = max(pad, size + 1)
    wide = np.empty((pad + rows + reach + 1, levels))
    for at in range(len(wide)):
        row = at - pad
        inside = min(max(row, 0), rows - 1)
        for level in range(levels):
            slope = owed_slope[level] if row < 0 else held_slope[level]
            if row < 0 and item.loses_sales:
                slope = item.lost_sale_cost
            wide[at, level] = values[inside, level] + slope * (inside - row)
    first = -1 if reach and not item.loses_sales else 0
    ticking = min(item.production_rate, 1.0)
    for row in range(first, rows + reach):
        stock, at, inside = lowest + row, pad + row, min(max(row, 0), rows - 1)
        can_grow = reach > 0 or row < rows - 1
        can_sell = item.outbound_rate > 0 and (stock > 0 or not item.needs_stock)
        can_sell &= reach > 0 or row > 0
        rent, refund = prices.rent[index] * (stock > 0), prices.waiting[index] * (stock < 0)
        rebate, tolled = (
            prices.restocking[index] * (stock >= 0),
            prices.tolls.shape[1] * (stock < 0),
        )
        for level in range(levels):
            here, down = wide[at, level], max(level - 1, 0)
            rate = max(item.holding_cost * stock, -item.backorder_cost * stock)
            rate += wide[at, down] - here - rent - refund
            for jump in range(1, len(other_jumps)):
                rate += other_jumps[jump] * (wide[at, min(level + jump, levels - 1)] - here)
            for k in range(len(item.order_sizes)):
                up = min(level + item.order_jumps[k], levels - 1)
                rate += item.order_rates[k] * (wide[at - item.order_sizes[k], up] - here)
            make = sell = buy = 0.0
            worth = -np.inf
            if can_grow:
                worth = here - wide[at + 1, level]
                made = ticking * (wide[at, down] - wide[at + 1, down])
                made += (item.production_rate - ticking) * worth
                gain, make = _gain(made - prices.line[level] - refund, smoothing)
                rate -= gain
                worth += rebate
            if can_sell:
                margin = prices.lots[level, index] + here - wide[at - 1, level]
                gain, sell = _gain(margin, smoothing)
                rate -= item.outbound_rate * gain
            for k in range(len(item.sources)):
                margin = worth - item.inbound_costs[k]
                if margin - cheapest[level] <= -0.5 * smoothing:
                    break
                if k < tolled:
                    margin -= prices.tolls[index, k]
                gain, share = _gain(margin - prices.lots[level, item.sources[k]], smoothing)
                rate -= item.inbound_rates[k] * gain
                buy += item.inbound_rates[k] * share
            if row == first or 0 < row < rows or rate < plan[inside, level, _RATE]:
                plan[inside, level, _RATE] = rate
                plan[inside, level, _ROW] = row
                plan[inside, level, _MAKE] = make
                plan[inside, level, _SELL] = item.outbound_rate * sell
                plan[inside, level, _BUY] = buy
                plan[inside, level, _WORTH] = worth


@kernel
def _fill(item: Item, grid: Grid, plan: Floats, layout: tuple[int, ...], band: Floats) -> None:
    """Fill `band` with the plan's transition rates."""
    per_row, per_level, below, _ = layout
    rows, levels = grid.values.shape
    ticking = min(item.production_rate, 1.0)
    band.fill(0.0)
    for inside in range(rows):
        for level in range(levels):
            state, row = inside * per_row + level * per_level, int(plan[inside, level, _ROW])
            make = plan[inside, level, _MAKE]
            more = (min(row + 1, rows - 1) - inside) * per_row
            less = (max(row - 1, 0) - inside) * per_row
            down = -per_level if level else 0
            band[state, below + down] += 1 - make * ticking
            band[state, below + down + more] += make * ticking
            band[state, below + more] += make * (item.production_rate - ticking)
            band[state, below + more] += plan[inside, level, _BUY]
            band[state, below + less] += plan[inside, level, _SELL]
            for jump in range(1, len(grid.other_jumps)):
                up = min(jump, levels - 1 - level) * per_level
                band[state, below + up] += grid.other_jumps[jump]
            for k in range(len(item.order_sizes)):
                up = min(item.order_jumps[k], levels - 1 - level) * per_level
                taken = (max(row - item.order_sizes[k], 0) - inside) * per_row
                band[state, below + up + taken] += item.order_rates[k]


@kernel
def _tally(
    item: Item,
    grid: Grid,
    prices: Prices,
    index: int,
    cheapest: Floats,
    smoothing: float,
    plan: Floats,
    masses: Floats,
    usage: Prices,
) -> None:
    """Add to `usage` how much the plan buys at each price, less how much it sells."""
    for row in range(masses.shape[0]):
        stock = grid.lowest + row
        tolled = prices.tolls.shape[1] * (stock < 0)
        for level in range(masses.shape[1]):
            mass, make = masses[row, level], plan[row, level, _MAKE]
            usage.line[level] += mass * make
            usage.lots[level, index] -= mass * plan[row, level, _SELL]
            usage.rent[index] -= mass * (stock > 0)
            usage.waiting[index] -= mass * (1 - make) * (stock < 0)
            usage.restocking[index] -= mass * plan[row, level, _BUY] * (stock >= 0)
            for k in range(len(item.sources)):
                margin = plan[row, level, _WORTH] - item.inbound_costs[k]
                if margin - cheapest[level] <= -0.5 * smoothing:
                    break
                if k < tolled:
                    margin -= prices.tolls[index, k]
                share = _gain(margin - prices.lots[level, item.sources[k]], smoothing)[1]
                usage.lots[level, item.sources[k]] += mass * item.inbound_rates[k] * share
                if k < tolled:
                    usage.tolls[index, k] += mass * item.inbound_rates[k] * share


@kernel
def settle(
    item: Item,
    grid: Grid,
    prices: Prices,
    index: int,
    cheapest: Floats,
    smoothing: float,
    reach: int,
    tolerance: float,
    layout: tuple[int, ...],
    usage: Prices,
    row_masses: Floats,
) -> float:
    """Improve `grid.values` in place. Return the least cost per time unit.

    `cheapest` is the lowest price of a lot at each level. `reach` is 0 for closed edges, and the
    largest order for open ones. `layout` holds the strides of a row and of a level, and the
    diagonals below and above the main one. The cost's gradient in the prices is added to `usage`.
    """
    values = grid.values
    rows, levels = values.shape
    per_row, per_level, below, above = layout
    plan = np.empty((rows, levels, 6))
    rates, residuals = np.empty((rows * levels, below + above + 1)), np.empty(rows * levels)
    start, cost = -grid.lowest, np.inf
    for _ in range(_MOST_ROUNDS):
        _improve(item, grid, prices, index, cheapest, smoothing, reach, plan)
        _fill(item, grid, plan, layout, rates)
        band = eliminate(rates, below, np.full(len(rates), _RESTART_RATE), start * per_row)
        before, cost, error = cost, plan[start, 0, _RATE], 0.0
        for row in range(rows):
            for level in range(levels):
                residual = plan[row, level, _RATE] - _RESTART_RATE * values[row, level] - cost
                residuals[row * per_row + level * per_level] = residual
                error = max(error, abs(residual))
        shift, changes = bias_of(band, residuals)
        cost += shift
        for row in range(rows):
            for level in range(levels):
                values[row, level] += changes[row * per_row + level * per_level]
        # While searching, states that are hardly ever visited need not settle.
        if error < tolerance or abs(cost - before) < 1e-4 * smoothing:
            break
    weights = stationary_of(band, np.zeros(len(rates)), 1.0)
    weights /= weights.sum()
    masses = np.empty((rows, levels))
    for row in range(rows):
        row_masses[row] = 0.0
        for level in range(levels):
            masses[row, level] = weights[row * per_row + level * per_level]
            row_masses[row] += masses[row, level]
    _tally(item, grid, prices, index, cheapest, smoothing, plan, masses, usage)
    return cost
