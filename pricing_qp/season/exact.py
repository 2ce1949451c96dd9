"""The best policy of a small season, by backward induction.

With stocks x, levels in force l, and q_i = min(demand_i, x_i),

    V_t(x, l) = max over allowed levels k of  E[ p(k) · q + V_{t+1}(x − q, k) ],

and V at the end is the salvage value. Demands are independent, and their means depend on x only
through which products are in stock. So for each such set the expectation is one convolution along
each product's axis. Without switching the products do not interact, and each is solved alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.compiling import kernel
from formulations.season.demand import Demand, Floats, Integers
from pricing_qp.season.distributions import fill_probabilities
from pricing_qp.season.simulation import State

RELATIVE_ERROR = 1e-10  # covers the cut tails and rounding
_TAIL = 1e-14  # the chance of demand that is left out
_TIE = 1e-12  # a deeper discount must gain this share to be chosen
_MOST_JOINT = 12  # products; every subset of them is visited
_CALL = 2000  # the fixed cost of one convolution, in multiplications


class _Stocks(NamedTuple):
    """Every vector of stocks, in C order.

    `members[starts[m]:starts[m + 1]]` are those in which only products of the bit set m have any.
    """

    pieces: Floats
    members: Integers
    starts: Integers


class Induction:
    """A season's products in groups that do not interact, with the stocks that they can have."""

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        self.groups = _groups(demand)
        self._parts = [demand.only(group) for group in self.groups]
        self._stocks = [_stocks(part.stock) for part in self._parts]

    def optimise(self) -> tuple[float, "OptimalPolicy"]:
        """The best expected revenue, and the policy that earns it."""
        revenue, tables = 0.0, []
        for part, stocks in zip(self._parts, self._stocks, strict=True):
            counts = part.prices.shape[1] - part.floor
            actions = np.indices(counts).reshape(len(counts), -1).T + part.floor
            rows = len(actions) if part.markdown_only else 1
            table = np.empty((len(part.traffic), rows, stocks.pieces.shape[1]), np.int32)
            revenue += _optimise(part, stocks, np.ascontiguousarray(actions), table)
            tables.append((actions, table))
        return revenue, OptimalPolicy(self.demand, self.groups, tables)

    def revenue(self, calendar: Integers) -> float:
        """The expected revenue of levels that are set beforehand, by period and product."""
        return sum(
            _evaluate(part, stocks, np.ascontiguousarray(calendar[:, group]))
            for group, part, stocks in zip(self.groups, self._parts, self._stocks, strict=True)
        )


class OptimalPolicy(NamedTuple):
    """For each group, its vectors of levels, and which is best by period, levels and stocks."""

    demand: Demand
    groups: list[Integers]
    tables: list[tuple[Integers, NDArray[np.int32]]]

    def decide(self, period: int, state: State) -> Integers:
        """The levels for each run."""
        demand, levels = self.demand, state.levels.copy()
        for group, (actions, table) in zip(self.groups, self.tables, strict=True):
            stocks = np.ravel_multi_index(tuple(state.stock[:, group].T), demand.stock[group] + 1)
            in_force = np.zeros_like(stocks)
            if demand.markdown_only:
                above = state.levels[:, group] - demand.floor[group]
                counts = demand.prices.shape[1] - demand.floor[group]
                in_force = np.ravel_multi_index(tuple(above.T), counts)
            levels[:, group] = actions[table[period, in_force, stocks]]
        return levels


class Effort(NamedTuple):
    """About how many multiplications `optimise` and `revenue` take, and the bytes of the first."""

    optimising: float
    valuing: float
    memory: float


def effort(demand: Demand) -> Effort:
    """What the exact method would take, found without building anything."""
    optimising = valuing = memory = 0.0
    periods = len(demand.traffic)
    for group in _groups(demand):
        if len(group) > _MOST_JOINT:
            return Effort(math.inf, math.inf, math.inf)
        part = demand.only(group)
        states = float(np.prod(part.stock + 1.0))
        actions = float(np.prod(part.prices.shape[1] - part.floor, dtype=float))
        appeal = part.appeal.mean(axis=1)
        mean = part.traffic.mean() * appeal / (part.outside + part.weight * appeal.sum())
        # About where demand's tail is cut, which is the length of a convolution.
        reach = 15 + mean + 8 * np.sqrt(mean) + 30 * part.dispersion * mean
        faces = float(np.prod(part.stock + 2.0))  # the states of every subset of the products
        once = periods * (faces * (np.minimum(reach, part.stock / 2) + 8).sum())
        once += periods * _CALL * 2 ** len(group)
        optimising, valuing = optimising + actions * once, valuing + once
        rows = actions if part.markdown_only else 1
        memory += states * (rows * (8 + 4 * periods) + 8 * len(group) + 32) + 8 * faces
    return Effort(optimising, valuing, memory)


def _groups(demand: Demand) -> list[Integers]:
    stocked = np.flatnonzero(demand.stock > 0)
    return [stocked] if demand.weight > 0 and len(stocked) else list(stocked[:, None])


def _stocks(stock: Integers) -> _Stocks:
    index = np.arange(np.prod(stock + 1)).reshape(stock + 1)
    faces = [
        index[tuple(slice(None if subset >> i & 1 else 1) for i in range(len(stock)))].ravel()
        for subset in range(1 << len(stock))
    ]
    return _Stocks(
        np.indices(index.shape, dtype=float).reshape(len(stock), -1),
        np.concatenate(faces),
        np.cumsum([0, *map(len, faces)]),
    )


@kernel
def _convolve(values: Floats, chances: Floats, length: int, stride: int, out: Floats) -> None:
    """The expected value after demand along one axis, as a change from the value at no stock."""
    block = length * stride
    for start in range(0, len(values), block):
        source, target = values[start : start + block], out[start : start + block]
        for at in range(stride):
            target[at] = source[at]
        for at in range(stride, block):
            target[at] = target[at - stride]
        for at in range(block):
            source[at] -= target[at]
        for pieces in range(len(chances)):
            chance, shifted = chances[pieces], target[pieces * stride :]
            for at in range(len(shifted)):
                shifted[at] += chance * source[at]


@kernel
def _worth(prices: Floats, pieces: Floats) -> Floats:
    worth = np.zeros(pieces.shape[1])
    for i in range(len(prices)):
        for state in range(len(worth)):
            worth[state] += prices[i] * pieces[i, state]
    return worth


@kernel
def _period(
    demand: Demand, stocks: _Stocks, traffic: float, levels: Integers, later: Floats
) -> Floats:
    """For every vector of stocks, the period's revenue at these levels plus the later value."""
    count = len(levels)
    prices = np.empty(count)
    for i in range(count):
        prices[i] = demand.prices[i, levels[i]]
    # Revenue is the fall in the stock's worth at these prices, so one expectation covers both.
    worth = _worth(prices, stocks.pieces)
    out, values, spare = np.empty(len(later)), np.empty(len(later)), np.empty(len(later))
    for subset in range((1 << count) - 1, -1, -1):  # a smaller set overwrites its supersets' edge
        members = stocks.members[stocks.starts[subset] : stocks.starts[subset + 1]]
        size = stride = len(members)
        for at in range(size):
            values[at] = later[members[at]] - worth[members[at]]
        crowding = demand.outside
        for i in range(count):
            if subset >> i & 1:
                crowding += demand.weight * demand.appeal[i, levels[i]]
        for i in range(count):
            if subset >> i & 1:
                length = demand.stock[i] + 1
                stride //= length
                chances = np.empty(length - 1)
                mean = traffic * demand.appeal[i, levels[i]] / crowding
                used = fill_probabilities(mean, demand.dispersion, _TAIL, chances)
                _convolve(values[:size], chances[:used], length, stride, spare[:size])
                values, spare = spare, values
        for at in range(size):
            out[members[at]] = values[at] + worth[members[at]]
    return out


@kernel
def _evaluate(demand: Demand, stocks: _Stocks, calendar: Integers) -> float:
    values = _worth(demand.salvage, stocks.pieces)
    for period in range(len(calendar) - 1, -1, -1):
        values = _period(demand, stocks, demand.traffic[period], calendar[period], values)
    return values[-1]


@kernel
def _keep_better(
    values: Floats, choices: NDArray[np.int32], other: Floats, others: NDArray[np.int32]
) -> None:
    for state in range(len(values)):
        if other[state] > values[state] + _TIE * abs(values[state]):
            values[state], choices[state] = other[state], others[state]


@kernel
def _optimise(
    demand: Demand, stocks: _Stocks, actions: Integers, table: NDArray[np.int32]
) -> float:
    periods, rows, size = table.shape
    salvage = _worth(demand.salvage, stocks.pieces)
    values = [salvage for _ in range(rows)]
    for period in range(periods - 1, -1, -1):
        choices, first = table[period], values[0]
        for action in range(len(actions)):
            later = values[action] if action < rows else first
            earned = _period(demand, stocks, demand.traffic[period], actions[action], later)
            if action < rows:
                values[action] = earned
                choices[action, :] = action
            else:
                _keep_better(values[0], choices[0], earned, np.full(size, action, np.int32))
        # From each vector of levels in force, the best of all that are at least as deep.
        step = 1
        for i in range(actions.shape[1] - 1, -1, -1):
            for row in range(rows - step - 1, -1, -1):
                if actions[row, i] < demand.prices.shape[1] - 1:
                    _keep_better(values[row], choices[row], values[row + step], choices[row + step])
            step *= demand.prices.shape[1] - demand.floor[i]
    return values[0][-1]
