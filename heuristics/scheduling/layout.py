"""The arrays that the planning kernels share. Stock is measured in steps of each product's grid."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.compiling import Function, compiled

Array = NDArray[Any]
Record = Any  # one entry of a structured array, whose fields Numba offers as attributes

POINTS = 56  # on each product's grid of stock
DUST = 1e-9

ITEM = np.dtype(
    [
        ("zero", "f8"),  # where the grid has no stock
        ("step", "f8"),  # pieces
        ("pace", "f8"),  # the line's time for a step
        ("smallest", "f8"),  # batch
        ("multiple", "f8"),
        ("nudge", "f8"),  # the change of quantity that rollouts try
        ("usual_cost", "f8"),  # of changing into the product
        ("usual_time", "f8"),
        ("least_cost", "f8"),
        ("may_span", "?"),  # whether a period may end with its batch unfinished
        ("loses_sales", "?"),
    ],
    align=True,
)
PERIOD = np.dtype([("time", "f8"), ("time_after", "f8"), ("price", "f8"), ("rent", "f8")])
PAIR = np.dtype([("source", "i8"), ("target", "i8"), ("rate", "f8"), ("cost", "f8")])

# The rows of a product's table for one period. In each pair, the second is for being set up.
AFTER = 0  # the cost to come, by the stock after the runs
BEFORE = 2  # the cost to come, by the stock at the period's start
BEST_ABOVE = 4  # where AFTER is least, from each point up
BEST_BELOW = 6  # and from each point down
HULL = 8  # the vertex before each point on the lower convex hull of AFTER up to it
STAGE = 10  # the period's own expected holding and shortage cost
ROWS = 11

COST, TIME = 0, 1


class Tables(NamedTuple):
    """All that is needed to decide any period's runs.

    `values` is by period, product, row and point. `ceilings` is the most stock allowed after a
    period's runs. `changeovers` holds the `COST` and the `TIME` matrix, whose extra last row stands
    for a line that is not set up. `pairs` are the conversions, in the order of their targets.
    """

    items: Array
    periods: Array
    values: Array
    ceilings: Array
    changeovers: Array
    pairs: Array


class Window(NamedTuple):
    """The periods whose prices and rents are sought, for how many rounds, and the first steps."""

    start: int
    end: int
    rounds: int
    price_step: float
    rent_step: float


def lean(function: Function) -> Function:
    """A kernel that makes no arrays, and so need not count references to those that it is given."""
    return compiled(function, in_place=True, no_cpython_wrapper=True)


def small(function: Function) -> Function:
    """A lean kernel that is copied into its callers."""
    return compiled(function, True, in_place=True, no_cpython_wrapper=True)


@small
def value_at(values: Array, period: int, product: int, row: int, stock: float) -> float:
    """A row of the tables, interpolated between its points and extended beyond them."""
    below = np.uint64(min(max(stock, 0.0), POINTS - 2.0))
    line = values[np.uint64(period), np.uint64(product), np.uint64(row)]
    return line[below] + (stock - below) * (line[below + np.uint64(1)] - line[below])
