"""Elimination without pivoting for a banded, diagonally dominant matrix.

Entry (i, j) is kept at `band[i, below + j − i]`, where `below` counts the diagonals under the
main one.
"""

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.events import Floats


@kernel
def factorise(band: Floats, below: int) -> None:
    """Overwrite the matrix with its LU factors."""
    size, width = band.shape
    flat = band.reshape(-1)
    for i in range(size):
        inverse = 1 / band[i, below]
        for down in range(1, min(below, size - 1 - i) + 1):
            factor = band[i + down, below - down] * inverse
            band[i + down, below - down] = factor
            if factor != 0:
                # Unsigned positions spare the check for negative ones, so the loop vectorises.
                row, pivot = (
                    np.uint64((i + down) * width + below - down),
                    np.uint64(i * width + below),
                )
                for j in range(np.uint64(1), np.uint64(width - below)):
                    flat[row + j] -= factor * flat[pivot + j]


@kernel
def solve(band: Floats, below: int, vector: Floats) -> None:
    """Overwrite `vector` with the matrix's inverse times it."""
    size, width = band.shape
    for i in range(size):
        total = vector[i]
        for j in range(1, min(below, i) + 1):
            total -= band[i, below - j] * vector[i - j]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(1, min(width - below, size - i)):
            total -= band[i, below + j] * vector[i + j]
        vector[i] = total / band[i, below]


@kernel
def solve_transposed(band: Floats, below: int, vector: Floats) -> None:
    """Overwrite `vector` with it times the matrix's inverse."""
    size, width = band.shape
    for i in range(size):
        known = vector[i] = vector[i] / band[i, below]
        for j in range(1, min(width - below, size - i)):
            vector[i + j] -= band[i, below + j] * known
    for i in range(size - 1, -1, -1):
        known = vector[i]
        for j in range(1, min(below, i) + 1):
            vector[i - j] -= band[i, below - j] * known
