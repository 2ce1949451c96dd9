"""What a policy does on a plane of states, through the point at which it rests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from formulations.mdp.events import Activity, Flags, Floats, Integers
from formulations.plant.changeovers import Work, line_modes, supplied_products
from formulations.policies.policy import Policy
from substock.evaluating.performance import Performance
from substock.reports.wording import NOISE

OTHER = 2  # a stock that is on neither axis
_TAIL = 0.02  # the share of time that a map may leave out at either end


@dataclass(frozen=True, eq=False)
class Slice:
    """The policy on a grid of one or two `stocks`, whose `levels` are in lots.

    `running[row, column, activity, source, target]` says whether any such option runs. Source and
    target are 0 for the stock across, 1 for the stock upwards, and otherwise OTHER. For orders it
    says the opposite: whether any is turned away.
    """

    stocks: Sequence[int]
    levels: Sequence[Integers]
    running: Flags

    def into(self, *activities: Activity) -> Flags:
        """Where the activities add to each stock, which is the first axis."""
        return np.logical_or.reduce(self.running[:, :, list(activities)], (2, 3)).transpose(2, 0, 1)


def quantiles(shares: Mapping[float, float], points: Sequence[float]) -> Floats:
    """The levels at or below which a stock spends these shares of its time."""
    levels = np.array(sorted(shares), dtype=float)
    below = np.cumsum([shares[level] for level in levels])
    return levels[np.searchsorted(below / below[-1], points).clip(max=len(levels) - 1)]


def anchor(result: Performance, policy: Policy, rest: Mapping[str, float] | None) -> Integers:
    """The stocks that slices pass through: the resting point, or else the median stock."""
    plant = result.plant
    pieces = [
        rest[n] if rest else quantiles(result.distributions[n], [0.5])[0] for n in plant.names
    ]
    lots = [round(count / plant.lot_size) for count in pieces]
    if stocks := len(policy.model.stocks) - len(lots):
        # Without any WIP nothing can be finished, and the map would be empty.
        lots += [max(1, round((result.wip or 0.0) / stocks / plant.lot_size))] * stocks
    return np.array(lots, np.int32)


def in_mode(policy: Policy, stocks: Integers, work: Work, product: int) -> Integers:
    """The state with these stocks and the line at this work, if the line has modes."""
    modes = [(mode.work, mode.product) for mode in line_modes(policy.plant)]
    return np.append(stocks, np.int32(modes.index((work, product)))) if modes else stocks


def levels_of(result: Performance, through: Integers, stock: int) -> Integers:
    """The levels worth showing: the usual ones, and a margin on both sides."""
    plant, centre = result.plant, int(through[stock])
    if stock >= len(plant.products):
        limit = plant.wip and plant.wip.limit
        low, high = 0, min(3 * centre + 3, int(limit / plant.lot_size + 1e-9) if limit else 10**6)
    else:
        shares = result.distributions[plant.names[stock]]
        least, most = (quantiles(shares, [_TAIL, 1 - _TAIL]) / plant.lot_size).round().astype(int)
        high = max(most, centre, 0)
        low = 0 if plant.products[stock].loses_sales else min(least, centre - 1, -4, -high // 3)
        high += max(3, (high - low) // 5)
    # A policy of many products is slow to ask.
    step = 1 + (high - low) // (100 if len(plant.products) <= 10 else 30)
    start = low if low == 0 else low - (low - centre) % step
    return np.arange(start, high + 1, step, dtype=np.int32)


def slice_of(
    policy: Policy, through: Integers, stocks: Sequence[int], levels: Sequence[Integers]
) -> Slice:
    """Ask the policy in every state of the grid, with the other stocks as in `through`."""
    grids = np.meshgrid(*levels)
    states = np.tile(through, (grids[0].size, 1))
    roles = np.full(len(through) + 1, OTHER)  # the last entry answers for NONE
    for role, (stock, grid) in enumerate(zip(stocks, grids, strict=True)):
        states[:, stock], roles[stock] = grid.ravel(), role
    model, shares = policy.model, policy.shares(states)
    rows, options = np.nonzero(np.where(model.is_demand, 1 - shares, shares) > NOISE)
    found = model.options[options]
    found["target"] = supplied_products(policy.plant, model)[options]
    running = np.zeros((len(states), len(Activity), OTHER + 1, OTHER + 1), bool)
    running[rows, found["activity"], roles[found["source"]], roles[found["target"]]] = True
    return Slice(stocks, levels, running.reshape(-1, len(levels[0]), *running.shape[1:]))
