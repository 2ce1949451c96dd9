"""Sums of products over the states, without BLAS.

BLAS spreads a long product over threads of its own. They spin between the solver's calls, which
doubles its CPU time, and their number changes the order of the sum and so the last digits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def dot(first: NDArray[Any], second: NDArray[Any]) -> float:
    """`first @ second` for two vectors."""
    return float(np.einsum("i,i", first, second))


def row_dots(rows: NDArray[Any], vector: NDArray[Any]) -> NDArray[np.float64]:
    """`rows @ vector`."""
    return np.einsum("ij,j->i", rows, vector, dtype=np.float64)
