"""A policy for a large range: one small dynamic program for each product.

Products meet only through the crowding. So each is solved alone, over its stock, its level in
force and the estimate of its popularity, against two figures for each period:

- the expected appeal of the others, which takes customers from it;
- their expected *margin*: their sales, at the price less the value of a piece. It is proportional
  to 1 / crowding, so the product is charged for the share of it that its own appeal takes away.

The convex program gives both to start with. A sweep solves the products in turn, and after each
follows its policy forwards to bring its own two figures up to date.

Large stocks and the estimate of popularity lie on grids, with linear interpolation between nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.compiling import inner_kernel, kernel
from formulations.season.demand import Demand, Floats, Integers
from pricing_qp.season.distributions import credibility, fill_probabilities
from pricing_qp.season.simulation import State

_CELLS = 4_000_000  # of the table of values; the grid of stocks is as fine as this allows
_FEWEST_NODES, _MOST_NODES = 25, 257  # of stock; smaller stocks have a node for every piece
_POPULARITY_NODES, _POPULARITY_SPAN = 11, 2.5  # the span is in standard deviations of its log
_MOST_OUTCOMES = 32  # a period's demand is followed piece by piece if so many cover it
_NORMAL_OUTCOMES = 13  # and otherwise in half standard deviations, out to three
_TAIL = 1e-4  # the chance of demand that is left out
_TIE = 1e-9  # a smaller share of a value, or a smaller chance, is rounding


class Grid(NamedTuple):
    """By product: the number of stock nodes and the pieces between them, and popularity's nodes."""

    nodes: Integers
    step: Floats
    popularity: Floats


class Influence(NamedTuple):
    """By product and period: the expected appeal and margin, and the uncertainty of popularity."""

    appeal: Floats
    margin: Floats
    uncertainty: Floats


class ProductPolicies(NamedTuple):
    """The value of each choice, by product, period, level, popularity node and stock node."""

    demand: Demand
    grid: Grid
    values: Floats

    def decide(self, period: int, state: State) -> Integers:
        """The levels for each run."""
        return _decide(self.demand.markdown_only, self.grid, self.values, period, state)


def influence_of(demand: Demand, prices: Floats, appeal: Floats, values: Floats) -> Influence:
    """The figures that start the sweeps, from steady prices and appeal, and a piece's value."""
    usual = np.outer(appeal / (demand.outside + demand.weight * appeal.sum()), demand.traffic)
    margin = usual * (demand.popularity * np.maximum(prices - values, 0))[:, None]
    uncertainty = np.repeat(demand.uncertainty[:, None], len(demand.traffic), axis=1)
    return Influence(np.outer(appeal, np.ones(len(demand.traffic))), margin, uncertainty)


def sweep(demand: Demand, influence: Influence) -> ProductPolicies:
    """Solve every product once, and update `influence`. Every product must have stock."""
    grid = _grid(demand)
    count, levels = demand.prices.shape
    shape = (count, len(demand.traffic), levels, grid.popularity.shape[1], grid.nodes.max())
    values = np.zeros(shape)
    appeal, margin = influence.appeal.sum(axis=0), influence.margin.sum(axis=0)
    for i in range(count):
        crowding = demand.outside + demand.weight * appeal
        appeal, margin = appeal - influence.appeal[i], margin - influence.margin[i]
        others = (demand.outside + demand.weight * appeal)[:, None]
        with_own = others + demand.weight * demand.appeal[i]
        usual = demand.traffic[:, None] * demand.appeal[i] / with_own
        charge = (margin * crowding)[:, None] * (1 / others - 1 / with_own)
        later = _backward(demand, grid, i, usual, charge, influence.uncertainty[i], values[i])
        _forward(demand, grid, i, usual, values[i], later, influence)
        appeal, margin = appeal + influence.appeal[i], margin + influence.margin[i]
    return ProductPolicies(demand, grid, values)


def _grid(demand: Demand) -> Grid:
    spread = np.sqrt(np.log1p(demand.uncertainty / demand.popularity))
    span = np.linspace(-1, 1, _POPULARITY_NODES) * _POPULARITY_SPAN if spread.any() else np.zeros(1)
    most = _CELLS // (demand.prices.size * len(demand.traffic) * len(span))
    nodes = np.minimum(demand.stock + 1, np.clip(most, _FEWEST_NODES, _MOST_NODES))
    popularity = demand.popularity[:, None] * np.exp(np.outer(spread, span))
    return Grid(nodes, demand.stock / (nodes - 1), popularity)


@inner_kernel
def _between(nodes: Floats, value: float) -> tuple[int, int, float]:
    """The nodes on either side of the value, and the weight of the upper one."""
    low = 0
    while low + 1 < len(nodes) and nodes[low + 1] <= value:
        low += 1
    if low + 1 == len(nodes) or value <= nodes[0]:
        return low, low, 0.0
    return low, low + 1, (value - nodes[low]) / (nodes[low + 1] - nodes[low])


@kernel
def _outcomes(
    usual: float, popularity: float, uncertainty: float, dispersion: float, out: Floats
) -> int:
    """Fill the rows of `out` with chances, demands and the estimates that follow; count them."""
    chances, pieces, estimates = out[0], out[1], out[2]
    mean = usual * popularity
    spread = (1 + dispersion) * (1 + uncertainty / popularity) - 1
    if mean + 4 * math.sqrt(mean + spread * mean * mean) < 0.7 * _MOST_OUTCOMES:
        count = fill_probabilities(mean, spread, _TAIL, chances)
        for k in range(count):
            pieces[k] = k
    else:  # a gamma variable of the same variance, as Wilson and Hilferty's cube of a normal one
        count, ninth = _NORMAL_OUTCOMES, min((1 / mean + spread) / 9, 0.5)
        for k in range(count):
            normal = (k - count // 2) / 2
            chances[k] = math.exp(-normal * normal / 2)
            pieces[k] = max(1 - ninth + normal * math.sqrt(ninth), 0.0) ** 3
    total = first_moment = 0.0
    for k in range(count):
        total += chances[k]
        first_moment += chances[k] * pieces[k]
    gain = credibility(usual, popularity, uncertainty, dispersion)
    for k in range(count):
        chances[k] /= total
        if first_moment > 0:
            pieces[k] *= mean * total / first_moment
        estimates[k] = popularity + gain * (pieces[k] - mean)
    return count


@kernel
def _backward(
    demand: Demand,
    grid: Grid,
    i: int,
    usual: Floats,
    charge: Floats,
    uncertainty: Floats,
    values: Floats,
) -> Floats:
    """Fill product i's values. Return those of the next period's states, by the level chosen."""
    periods, levels, beliefs, _ = values.shape
    nodes, step, popularity = grid.nodes[i], grid.step[i], grid.popularity[i]
    later, outcomes = np.empty((periods, levels, beliefs, nodes)), np.empty((3, _MOST_OUTCOMES))
    net = np.empty(nodes)
    for t in range(periods - 1, -1, -1):
        for g in range(beliefs):
            for x in range(nodes):
                best = demand.salvage[i] * step * x if t == periods - 1 else -math.inf
                for k in range(levels - 1, demand.floor[i] - 1, -1):
                    if t < periods - 1:
                        best = max(best, values[t + 1, k, g, x])
                    later[t, k, g, x] = best
                if not demand.markdown_only:
                    for k in range(levels):
                        later[t, k, g, x] = best
        for k in range(demand.floor[i], levels):
            worth = demand.prices[i, k] * step
            for g in range(beliefs):
                row = values[t, k, g]
                for x in range(1, nodes):
                    row[x] = worth * x - charge[t, k]
                count = _outcomes(
                    usual[t, k], popularity[g], uncertainty[t], demand.dispersion, outcomes
                )
                for o in range(count):
                    low, high, upper = _between(popularity, outcomes[2, o])
                    shift = min(outcomes[1, o] / step, nodes)
                    whole = int(shift)
                    far = outcomes[0, o] * (shift - whole)
                    near = outcomes[0, o] - far
                    below, above, target = later[t, k, low], later[t, k, high], row[whole + 1 :]
                    for x in range(nodes - whole):
                        net[x] = (1 - upper) * below[x] + upper * above[x] - worth * x
                    for x in range(nodes - whole - 1):  # no stock is worth nothing
                        target[x] += far * net[x] + near * net[x + 1]
    return later


@kernel
def _forward(
    demand: Demand,
    grid: Grid,
    i: int,
    usual: Floats,
    values: Floats,
    later: Floats,
    influence: Influence,
) -> None:
    """Follow product i's policy from its present state, and record its influence."""
    periods, levels, beliefs, nodes = later.shape
    step, popularity = grid.step[i], grid.popularity[i]
    mass, outcomes = np.zeros((levels, beliefs, nodes)), np.empty((3, _MOST_OUTCOMES))
    mass[demand.floor[i], beliefs // 2, nodes - 1] = 1.0
    uncertainty = demand.uncertainty[i]
    for t in range(periods):
        chosen = np.zeros((levels, beliefs, nodes))
        for g in range(beliefs):
            for x in range(1, nodes):
                best = levels - 1
                for k in range(levels - 1, demand.floor[i] - 1, -1):
                    if values[t, k, g, x] >= values[t, best, g, x]:
                        best = k
                    if demand.markdown_only:
                        chosen[best, g, x] += mass[k, g, x]
                if not demand.markdown_only:
                    for k in range(levels):
                        chosen[best, g, x] += mass[k, g, x]
        mass = np.zeros((levels, beliefs, nodes))
        appeal = margin = exposure = in_stock = 0.0
        for k in range(levels):
            for g in range(beliefs):
                here, total = chosen[k, g], 0.0
                for x in range(nodes):
                    total += here[x]
                if total < _TIE:
                    continue
                in_stock += total
                appeal += total * demand.appeal[i, k]
                exposure += total * usual[t, k]
                count = _outcomes(
                    usual[t, k], popularity[g], uncertainty, demand.dispersion, outcomes
                )
                for o in range(count):
                    low, high, upper = _between(popularity, outcomes[2, o])
                    shift = min(outcomes[1, o] / step, nodes)
                    whole = int(shift)
                    part, last = shift - whole, math.ceil(shift - 0.25 / step)
                    for x in range(max(last, 1), nodes):
                        weight = outcomes[0, o] * here[x]
                        left, up = x - last, min(x - last + 1, nodes - 1)
                        piece = (1 - upper) * (later[t, k, low, up] - later[t, k, low, left])
                        piece += upper * (later[t, k, high, up] - later[t, k, high, left])
                        margin += weight * outcomes[1, o] * (demand.prices[i, k] - piece / step)
                        if x > whole:
                            for node, share in ((low, 1 - upper), (high, upper)):
                                mass[k, node, x - whole] += weight * share * (1 - part)
                                mass[k, node, x - whole - 1] += weight * share * part
        influence.appeal[i, t], influence.margin[i, t] = appeal, margin
        influence.uncertainty[i, t] = uncertainty
        mean = exposure / max(in_stock, _TIE)
        gain = credibility(mean, demand.popularity[i], uncertainty, demand.dispersion)
        uncertainty *= 1 - gain * mean


@kernel
def _decide(markdown_only: bool, grid: Grid, values: Floats, period: int, state: State) -> Integers:
    levels = state.levels.copy()
    for i in range(levels.shape[1]):
        table, popularity = values[i, period], grid.popularity[i]
        for run in range(len(levels)):
            if state.stock[run, i] == 0:
                continue
            place = state.stock[run, i] / grid.step[i]
            x = min(int(place), grid.nodes[i] - 2)
            part = place - x
            low, high, upper = _between(popularity, state.popularity[run, i])
            best, first = 0.0, state.levels[run, i] if markdown_only else 0
            for k in range(first, len(table)):
                below = (1 - part) * table[k, low, x] + part * table[k, low, x + 1]
                above = (1 - part) * table[k, high, x] + part * table[k, high, x + 1]
                value = (1 - upper) * below + upper * above
                if k == first or value > best + _TIE * abs(best):
                    best, levels[run, i] = value, k
    return levels
