"""Linear equations in which products meet only through a few shared unknowns."""

from typing import NamedTuple

import numpy as np

from formulations.season.demand import Floats


class Solved(NamedTuple):
    """The solution, and the parts of the matrix's inverse that the fit needs.

    Attributes
    ----------
    own, own_variance
        By product and unknown: the solution, and the inverse's diagonal.
    shared, shared_covariance
        The same for the shared unknowns, with their whole block of the inverse.
    cross_covariance
        The inverse by product, own unknown and shared unknown.
    """

    own: Floats
    shared: Floats
    own_variance: Floats
    shared_covariance: Floats
    cross_covariance: Floats


def solve_bordered(
    blocks: Floats, border: Floats, corner: Floats, own_side: Floats, shared_side: Floats
) -> Solved:
    """Solve a symmetric system of one block for each product, a border and a corner.

    The products are eliminated first, so the work grows only in proportion to their number.
    """
    inverses = np.linalg.inv(blocks)
    reduced = inverses @ border
    rows = reduced.reshape(-1, len(corner))
    covariance = np.linalg.inv(corner - border.reshape(rows.shape).T @ rows)
    shared = covariance @ (shared_side - own_side.ravel() @ rows)
    own = np.einsum("ijk,ik->ij", inverses, own_side) - reduced @ shared
    cross = -(rows @ covariance).reshape(reduced.shape)
    variance = np.einsum("ijj->ij", inverses) - np.einsum("ijk,ijk->ij", cross, reduced)
    return Solved(own, shared, variance, covariance.astype(float), cross)
