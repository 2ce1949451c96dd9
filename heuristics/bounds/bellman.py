"""Policy iteration for one product that buys line time and trades conversions at given prices.

A state is (row, level): the row is the net stock less the lowest on the grid, and the level is
the reference queue's. Off the grid the values go on in straight lines. With *open* edges, an
edge state may act as any state beyond it, which makes the values fit every stock. With closed
edges nothing leaves the grid but orders, which is faster.

Each saving max(t, 0) is rounded off over a width `smoothing`, which makes the cost smooth in the
prices. A tiny rate of restarts from zero stock gives every policy a single recurrent class.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.events import Floats
from heuristics.banded import bias_of, eliminate, stationary_of
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices
from heuristics.bounds.race import race

_RESTART_RATE = 1e-8
_MOST_ROUNDS = 60
_RATE, _ROW, _MAKE, _SELL, _BUY = range(5)


class Grid(NamedTuple):
    """One product's relative values, by row and level."""

    values: Floats
    lowest: int  # the net stock of row 0
    backorder_slope: Floats  # what each lot below the grid adds to the value, by level
    stock_slope: Floats  # what each lot above the grid takes off it
    other_jumps: Floats  # the rate of each jump of the queue that other products cause
    layout: tuple[int, int, int, int]  # strides of a row and a level; diagonals below and above
    counts_racers: bool  # whether a last backorder pays for every source that races to serve it


@kernel
def _soft_plus(margin: float, smoothing: float) -> tuple[float, float]:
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
    smoothing: float,
    reach: int,
    policy: Floats,
    stationary: Floats,
    usage: Prices,
) -> None:
    """Fill `policy` with each state's best decisions and its cost rate plus drift.

    Given a `stationary` distribution, add to `usage` what is bought at each price, less sales.
    """
    values, lowest, backorder_slope, stock_slope, other_jumps = grid[:5]
    own = item.position
    rows, levels = values.shape
    pad = 1 + (item.order_sizes.max() if len(item.order_sizes) else 1)
    wide = np.empty((pad + rows + reach + 1, levels))
    for at in range(len(wide)):
        row = at - pad
        inside = min(max(row, 0), rows - 1)
        for level in range(levels):
            slope = backorder_slope[level] if row < 0 else stock_slope[level]
            if row < 0 and item.loses_sales:
                slope = item.lost_sale_cost
            wide[at, level] = values[inside, level] + slope * (inside - row)
    first = -1 if reach and not item.loses_sales else 0
    coupled_rate = min(item.production_rate, 1.0)
    for row in range(first, rows + reach):
        stock, at, inside = lowest + row, pad + row, min(max(row, 0), rows - 1)
        can_grow = reach > 0 or row < rows - 1
        can_sell = item.outbound_rate > 0 and (stock > 0 or not item.needs_stock)
        can_sell &= reach > 0 or row > 0
        constrained = prices.supply.shape[2] if stock < 0 else 0
        is_race = grid.counts_racers and stock == -1
        for level in range(levels):
            probability = stationary[inside, level] if len(stationary) else 0.0
            if len(stationary) and probability < _RESTART_RATE:
                continue
            here, down = wide[at, level], max(level - 1, 0)
            refund = prices.backorder_refund[own, level] if stock < 0 else 0.0
            rate = wide[at, down] - here - refund
            if stock > 0:
                rate += item.holding_cost * stock - prices.stock_refund[own, level]
            else:
                rate -= (item.backorder_cost - prices.drift_refund[own, level]) * stock
            for jump in range(1, len(other_jumps)):
                rate += other_jumps[jump] * (wide[at, min(level + jump, levels - 1)] - here)
            for k in range(len(item.order_sizes)):
                up = min(level + item.order_jumps[k], levels - 1)
                rate += item.order_rates[k] * (wide[at - item.order_sizes[k], up] - here)
            make = sell = buy = 0.0
            lot_value = -np.inf
            if can_grow:
                lot_value = here - wide[at + 1, level]
                made = coupled_rate * (wide[at, down] - wide[at + 1, down])
                made += (item.production_rate - coupled_rate) * lot_value
                margin = made - prices.line[level] - refund
                if is_race:
                    saving, make, buy = race(
                        item, prices, level, lot_value, margin, smoothing, probability, usage
                    )
                else:
                    saving, make = _soft_plus(margin, smoothing)
                rate -= saving
                lot_value += prices.relay[own] if stock >= 0 else 0.0
            if can_sell:
                margin = prices.lots[level, own] + here - wide[at - 1, level]
                saving, sell = _soft_plus(margin, smoothing)
                rate -= item.outbound_rate * saving
            for k in range(len(item.sources)):
                source, margin = item.sources[k], lot_value - item.inbound_costs[k]
                if margin - prices.cheapest[level] <= -0.5 * smoothing:
                    break
                is_relayed = False
                if k < constrained:
                    is_relayed = is_race or prices.relay[source] < prices.supply[own, level, k]
                    margin -= prices.relay[source] if is_relayed else prices.supply[own, level, k]
                saving, share = _soft_plus(margin - prices.lots[level, source], smoothing)
                rate -= item.inbound_rates[k] * saving
                flow = item.inbound_rates[k] * share
                buy += flow
                if probability * flow > 0:
                    usage.lots[level, source] += probability * flow
                    if is_relayed:
                        usage.relay[source] += probability * flow
                    elif k < constrained:
                        usage.supply[own, level, k] += probability * flow
            if probability > 0:
                usage.line[level] += probability * make
                usage.lots[level, own] -= probability * item.outbound_rate * sell
                usage.relay[own] -= probability * buy * (stock >= 0)
                usage.stock_refund[own, level] -= probability * (stock > 0)
                usage.backorder_refund[own, level] -= probability * (1 - make) * (stock < 0)
                usage.drift_refund[own, level] -= probability * max(-stock, 0)
            if row == first or 0 < row < rows or rate < policy[inside, level, _RATE]:
                policy[inside, level, _RATE] = rate
                policy[inside, level, _ROW] = row
                policy[inside, level, _MAKE] = make
                policy[inside, level, _SELL] = item.outbound_rate * sell
                policy[inside, level, _BUY] = buy


@kernel
def _fill_rates(item: Item, grid: Grid, policy: Floats, band: Floats) -> None:
    """Fill `band` with the policy's transition rates."""
    per_row, per_level, below, _ = grid.layout
    rows, levels = grid.values.shape
    coupled_rate = min(item.production_rate, 1.0)
    band.fill(0.0)
    for inside, level in np.ndindex(rows, levels):
        state, row = inside * per_row + level * per_level, int(policy[inside, level, _ROW])
        make = policy[inside, level, _MAKE]
        more = (min(row + 1, rows - 1) - inside) * per_row
        less = (max(row - 1, 0) - inside) * per_row
        down = -per_level if level else 0
        band[state, below + down] += 1 - make * coupled_rate
        band[state, below + down + more] += make * coupled_rate
        band[state, below + more] += make * (item.production_rate - coupled_rate)
        band[state, below + more] += policy[inside, level, _BUY]
        band[state, below + less] += policy[inside, level, _SELL]
        for jump in range(1, len(grid.other_jumps)):
            up = min(jump, levels - 1 - level) * per_level
            band[state, below + up] += grid.other_jumps[jump]
        for k in range(len(item.order_sizes)):
            up = min(item.order_jumps[k], levels - 1 - level) * per_level
            taken = (max(row - item.order_sizes[k], 0) - inside) * per_row
            band[state, below + up + taken] += item.order_rates[k]


@kernel
def policy_iteration(
    item: Item,
    grid: Grid,
    prices: Prices,
    smoothing: float,
    reach: int,
    tolerance: float,
    usage: Prices,
) -> tuple[float, Floats]:
    """Improve `grid.values` in place. Return the least cost rate and the stationary distribution.

    `reach` is 0 for closed edges, and the largest order for open ones. With closed edges, the
    cost's gradient in the prices is added to `usage`.
    """
    values = grid.values
    rows, levels = values.shape
    per_row, per_level, below, above = grid.layout
    policy, stationary = np.empty((rows, levels, 5)), np.zeros((0, levels))
    rates, residuals = np.empty((rows * levels, below + above + 1)), np.empty(rows * levels)
    start, cost = -grid.lowest, np.inf
    for rounds_left in range(_MOST_ROUNDS, 0, -1):
        _improve(item, grid, prices, smoothing, reach, policy, stationary, usage)
        _fill_rates(item, grid, policy, rates)
        band = eliminate(rates, below, np.full(len(rates), _RESTART_RATE), start * per_row)
        before, cost, error = cost, policy[start, 0, _RATE], 0.0
        for row, level in np.ndindex(rows, levels):
            residual = policy[row, level, _RATE] - _RESTART_RATE * values[row, level] - cost
            residuals[row * per_row + level * per_level] = residual
            error = max(error, abs(residual))
        shift, changes = bias_of(band, residuals)
        cost += shift
        # While searching, states that are hardly ever visited need not converge.
        if error < tolerance or abs(cost - before) < 1e-4 * smoothing or rounds_left == 1:
            weights = stationary_of(band, np.zeros(len(rates)), 1.0)
            stationary, total = np.empty((rows, levels)), weights.sum()
            for row, level in np.ndindex(rows, levels):
                stationary[row, level] = weights[row * per_row + level * per_level] / total
            _improve(item, grid, prices, smoothing, 0, policy, stationary, usage)
        for row, level in np.ndindex(rows, levels):
            values[row, level] += changes[row * per_row + level * per_level]
        if len(stationary):
            break
    return cost, stationary
