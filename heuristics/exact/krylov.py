"""BiCGStab (van der Vorst 1992) with a scale for each row's residual."""

from collections.abc import Callable

import numpy as np

from formulations.compiling import kernel
from formulations.events import Floats
from heuristics.exact.threads import over_rows

Operator = Callable[[Floats], Floats]

_PATIENCE = 25  # iterations without a new best residual before starting afresh


def refine(
    apply: Operator,
    precondition: Operator,
    target: Floats,
    solution: Floats,
    allowed: Floats,
    attempts: int,
) -> bool:
    """Improve `solution` in place until |target − apply(solution)| ≤ `allowed` in every row.

    Returns whether that was reached. Otherwise `solution` is the best one met.
    """
    count, weights = len(target), 1 / allowed

    def dot(first: Floats, second: Floats) -> float:
        return sum(over_rows(_dot, count, first, second, weights))

    def add(into: Floats, factor: float, other: Floats, keep: float = 1.0) -> float:
        return max(over_rows(_add, count, into, keep, factor, other, weights))

    for _ in range(attempts):
        residual = target.copy()
        best = add(residual, -1.0, apply(solution))
        if best <= 1:
            return True
        trial, shadow, direction = solution.copy(), residual.copy(), residual.copy()
        alignment, waited = dot(shadow, residual), 0
        while waited < _PATIENCE and best > 0.8:
            step = precondition(direction)
            image = apply(step)
            along = dot(shadow, image)
            if not abs(along) > 0 or not abs(alignment) > 0:
                break
            length = alignment / along
            add(trial, length, step)
            size = add(residual, -length, image)
            if size > 0.8:
                step = precondition(residual)
                second = apply(step)
                damping = dot(second, residual) / (dot(second, second) or 1.0) or 1.0
                add(trial, damping, step)
                size = add(residual, -damping, second)
                previous, alignment = alignment, dot(shadow, residual)
                add(direction, -damping, image)
                add(direction, 1.0, residual, keep=alignment / previous * length / damping)
            waited = 0 if size < 0.9 * best else waited + 1
            if size < best:
                best, solution[:] = size, trial
    return add(target.copy(), -1.0, apply(solution)) <= 1


@kernel
def _dot(begin: int, end: int, first: Floats, second: Floats, weights: Floats) -> float:
    total = 0.0
    for x in range(np.uint64(begin), np.uint64(end)):
        total += first[x] * weights[x] * (second[x] * weights[x])
    return total


@kernel
def _add(
    begin: int, end: int, into: Floats, keep: float, factor: float, other: Floats, weights: Floats
) -> float:
    """into = keep · into + factor · other. Returns its largest scaled entry, or inf for a NaN."""
    largest, broken = 0.0, False
    for x in range(np.uint64(begin), np.uint64(end)):
        into[x] = keep * into[x] + factor * other[x]
        size = abs(into[x]) * weights[x]
        largest = size if size > largest else largest
        broken |= size != size
    return np.inf if broken else largest
