"""The reference queue: the work that a line would owe if it made every order and never idled.

It rises with each order, falls by one at rate 1, and stops at its highest level. No decision
affects it, so prices may depend on it, and its size affects how tight the bound is but never
whether it holds.
"""

from collections.abc import Sequence

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.items import Item


class ReferenceQueue:
    """The queue on the levels 0 to `num_levels` − 1."""

    def __init__(self, items: Sequence[Item], num_levels: int) -> None:
        self.num_levels = num_levels
        jumps = np.minimum(np.concatenate([item.order_jumps for item in items]), num_levels - 1)
        self.jump_rates = np.bincount(jumps, np.concatenate([item.order_rates for item in items]))
        levels = np.arange(num_levels)
        self.generator = np.eye(num_levels, k=-1)
        for jump, rate in enumerate(self.jump_rates):
            self.generator[levels, np.minimum(levels + jump, num_levels - 1)] += rate
        self.generator[levels, levels] = 0
        self.generator[levels, levels] = -self.generator.sum(axis=1)
        # As much flows down across each cut as up, which needs no subtraction.
        self.stationary = np.ones(num_levels)
        for level in range(1, num_levels):
            self.stationary[level] = self.stationary[:level] @ self.generator[:level, level:].sum(
                axis=1
            )
            self.stationary[: level + 1] /= self.stationary[: level + 1].sum()

    def others(self, item: Item) -> Floats:
        """The rate of each jump that the other products' orders cause."""
        jumps = np.minimum(item.order_jumps, self.num_levels - 1)
        own = np.bincount(jumps, item.order_rates, len(self.jump_rates))
        return (self.jump_rates - own).astype(np.float64)

    def prices_for_drifts(self) -> Floats:
        """The matrix that turns drifts, less their mean, into prices that are 0 at level 0."""
        matrix = self.generator.copy()
        matrix[:, 0] = 1
        inverse = np.linalg.inv(matrix).astype(np.float64)
        inverse[0] = 0
        return inverse

    def with_drift_below(self, prices: Floats, most: Floats) -> Floats:
        """The least prices, at or above the given ones, whose drift is nowhere above `most`."""
        result, held = prices.copy(), np.zeros(self.num_levels, bool)
        while (more := ~held & (self.generator @ result > most)).any() and not (held | more).all():
            held |= more
            rows = self.generator[held]
            result[held] = np.linalg.solve(
                rows[:, held], most[held] - rows[:, ~held] @ prices[~held]
            )
        # Rounding must not leave a drift above the limit.
        steepest = (self.generator @ result / np.maximum(most, 1e-300)).max() * (1 + 1e-9)
        return result / max(steepest, 1.0)
