"""Elimination without pivoting for a banded, diagonally dominant matrix.

Entry (i, j) is kept at `band[i, below + j − i]`, where `below` counts the diagonals under the
main one.
"""

from formulations.compiling import kernel
from formulations.events import Floats


@kernel
def factorise(band: Floats, below: int) -> None:
    """Overwrite the matrix with its LU factors."""
    size, width = band.shape
    for i in range(size):
        pivot = band[i, below:]
        inverse = 1 / pivot[0]
        for down in range(1, min(below, size - 1 - i) + 1):
            row = band[i + down, below - down :]
            if row[0] != 0:
                row[0] *= inverse
                factor = row[0]
                for j in range(1, width - below):
                    row[j] -= factor * pivot[j]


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
