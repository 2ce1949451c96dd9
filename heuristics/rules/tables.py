"""The data that the thesis's rules read while they decide."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Floats, Records

PRIORITY, IMPROVED_PRIORITY, INDEX, BY_COST, BY_LEVEL, FIRST_COME = range(6)

PRODUCT = np.dtype(
    [(key, "i8") for key in ("base_stock", "make", "by_rank", "start", "depth")]
    + [(key, "f8") for key in ("backlog_cost", "cheapest", "slope", "crowding", "offset")]
    + [("rank", "i8")]
    # Written while deciding. "stocked" is a list of products.
    + [("target", "i8"), ("stocked", "i8")]
    + [(key, "f8") for key in ("score", "made", "gives", "gives_back", "takes", "takes_back")]
)


class RuleTables(NamedTuple):
    """One rule of the kinds above.

    `products[r]["by_rank"]` is the product in place r of the rule's order, and `cheapest` the least
    cost of converting into a product. A product's part of `values` begins at `start`. Scores that
    differ by less than `tie` count as equal.
    """

    kind: int
    tie: float
    products: Records
    pairs: Records
    values: Floats

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables."""
        from heuristics.rules.choosing import choose

        return choose
