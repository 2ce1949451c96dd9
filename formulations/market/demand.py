"""A market's numbers as arrays.

All products carry one price p. With cross-price effects β and a shock e, product i meets demand

    D_i = A_i − a_i p + e_i,        a_i = 1 − Σ_j β_ij.

Its stock is I_i = A_i − a_i p + s_i, where s_i is its slack. The price runs from the least unit
cost to the cap min_i (A_i + min(0, least e_i)) / a_i, above which some demand would be negative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Demand:
    """Demand curves and costs. The last axis of every array runs over the products.

    Attributes
    ----------
    base, slopes, costs
        A, a and the unit costs.
    levels, chances
        Each column lists one product's shocks in rising order, and their probabilities.
    shocks, probabilities
        The joint outcomes that can occur. Empty if more than two products have independent
        shocks: there would be too many, and no model needs them.
    """

    base: Floats
    slopes: Floats
    costs: Floats
    salvage: float
    levels: Floats
    chances: Floats
    shocks: Floats
    probabilities: Floats

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @cached_property
    def caps(self) -> Floats:
        """The price at which each product's demand can reach zero."""
        return (self.base + np.minimum(self.levels[0], 0)) / self.slopes

    @cached_property
    def cap(self) -> float:
        """The highest price allowed."""
        return float(self.caps.min())

    @cached_property
    def floor(self) -> float:
        """The lowest price allowed."""
        return float(self.costs.min())

    @cached_property
    def sizes(self) -> Floats:
        """The most that each product could sell, against which tolerances are set."""
        return self.base + np.maximum(self.levels[-1], 0)

    @property
    def cross_price(self) -> float:
        """β, in a market of two products."""
        return 1 - float(self.slopes[0])

    def at(self, price: ArrayLike) -> Floats:
        """Each product's demand without its shock, at one price or an array of them."""
        return self.base - self.slopes * np.asarray(price, dtype=float)[..., None]

    def distinct_outcomes(self) -> tuple[Floats, Floats]:
        """The joint shocks and their probabilities, with equal shocks merged."""
        merged: dict[tuple[float, ...], float] = {}
        for shocks, chance in zip(self.shocks.tolist(), self.probabilities.tolist(), strict=True):
            merged[tuple(shocks)] = merged.get(tuple(shocks), 0.0) + chance
        return np.array(list(merged)), np.array(list(merged.values()))
