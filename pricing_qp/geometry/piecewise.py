"""A profit that is a sum of piecewise quadratics in three variables.

A point is x = (x_1, x_2, x_3, 1), scaled so that every number is of order one. An affine function
is a row r, with the value r · x, and a quadratic is a symmetric form M, with the value x' M x.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations.market.demand import Floats

FIRST, SECOND, THIRD, ONE = np.eye(4)
MOST_CONDITIONS = 4


@dataclass(frozen=True, eq=False)
class Pieces:
    """Closed pieces that cover all space: piece k has `forms[k]` where `conditions[k]` · x ≥ 0."""

    conditions: Floats
    forms: Floats

    @classmethod
    def of(cls, pieces: Sequence[tuple[Sequence[Floats], Floats]]) -> "Pieces":
        """Gather (conditions, form) pairs, filling up with a condition that always holds."""
        rows = [[*rows, *[ONE] * (MOST_CONDITIONS - len(rows))] for rows, _ in pieces]
        forms = np.array([form for _, form in pieces])
        return cls(np.array(rows), (forms + forms.swapaxes(1, 2)) / 2)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Maximise `common` plus one piece of each term, for 0 ≤ x_3 ≤ 1 and x_1, x_2 within limits.

    Attributes
    ----------
    lower, upper
        The limits of x_1 and x_2, as two affine functions of x_3 each.
    to_plan
        Takes x to (stock, stock, price, 1) in the user's units.
    money
        The user's currency per unit of the objective.
    """

    common: Floats
    terms: Sequence[Pieces]
    lower: Floats
    upper: Floats
    to_plan: Floats
    money: float


def times(left: Floats, right: Floats) -> Floats:
    """The product of two affine functions, as a form that is not yet symmetric."""
    return left[:, None] * right
