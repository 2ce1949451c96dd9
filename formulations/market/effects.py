"""Cross-price effects: one number for every pair of products, or a symmetric matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.market.parts import is_list

Effects = float | tuple[tuple[float, ...], ...]


def checked_effects(given: Any, names: Sequence[str]) -> Effects:
    """Return the effects as a float or as rows, if every product's demand falls with the price."""
    count = len(names)
    if not is_list(given):
        below = 1 / max(count - 1, 1)
        return checks.number(given, "cross_price", at_least=0, below=below)
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in given]
    rows = [tuple(row) if is_list(row) else () for row in rows]
    if len(rows) != count or any(len(row) != count for row in rows):
        raise InputError(
            f"cross_price is not a {count} by {count} matrix. Give one number for all pairs, or "
            f"{count} rows of {count} numbers in the order of the products."
        )

    def place(row: int, column: int) -> str:
        return f"cross_price of {names[row]!r} and {names[column]!r}"

    # Whole rows are screened at once, as a thousand products have a million entries.
    for i, row in enumerate(rows):
        if set(map(type, row)) != {float}:
            rows[i] = tuple(
                value if type(value) is float else checks.number(value, place(i, j))
                for j, value in enumerate(row)
            )
    matrix = np.array(rows)
    for i, j in np.argwhere(~((matrix >= 0) & (matrix < 1)))[:1]:
        checks.number(rows[i][j], place(i, j), at_least=0, below=1)
    for i in np.flatnonzero(matrix.diagonal())[:1]:
        raise InputError(f"{place(i, i)} is {rows[i][i]:.12g}. Give 0 on the diagonal.")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-12)[:1]:
        raise InputError(
            f"{place(i, j)} is {rows[i][j]:.12g} one way and {rows[j][i]:.12g} the other. Give "
            "the same value both ways."
        )
    totals = matrix.sum(axis=1)
    for i in np.flatnonzero(totals > 1 - 1e-15)[:1]:
        raise InputError(
            f"cross_price: the row of {names[i]!r} sums to {totals[i]:.12g}, so its demand would "
            "not fall as the price rises. Give a sum of at least 0 and below 1."
        )
    return tuple(rows)


def price_slopes(effects: Any, count: int) -> np.ndarray:
    """The pieces of demand that each product loses when the common price rises by one."""
    if isinstance(effects, float):
        return np.full(count, 1 - effects * (count - 1))
    return 1 - np.array([sum(row) for row in effects])
