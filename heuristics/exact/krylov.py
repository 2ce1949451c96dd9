"""BiCGStab (van der Vorst 1992) with a scale for each row's residual."""

from collections.abc import Callable

import numpy as np

from formulations.compiling import summing_kernel
from formulations.events import Floats
from heuristics.exact.threads import over_rows, summed_over_rows

Operator = Callable[[Floats], Floats]


def refine(
    apply: Operator,
    precondition: Operator,
    target: Floats,
    solution: Floats,
    allowed: Floats,
    most_steps: int,
) -> bool:
    """Improve `solution` in place until |target − apply(solution)| ≤ `allowed` in every row.

    Returns whether that was reached. If not, `solution` is no worse than it was.
    """
    count, weights = len(target), 1 / allowed
    residual, trial = target - apply(solution), solution.copy()

    def dots(vector: Floats, other: Floats) -> Floats:
        return summed_over_rows(_dots, count, vector, other, weights)

    def advance(length: float, step: Floats, image: Floats) -> Floats:
        vectors = (trial, step, residual, image, shadow, weights)
        return summed_over_rows(_advance, count, length, *vectors)

    if (np.abs(residual) <= allowed).all():
        return True
    shadow, direction = residual.copy(), residual.copy()
    alignment = best = float(dots(residual, residual)[0])
    for turn in range(most_steps):
        step = precondition(direction)
        image = apply(step)
        along = float(dots(image, shadow)[1])
        if not (abs(along) > 0 and abs(alignment) > 0):
            break
        length = alignment / along
        rows_over, squares, _ = advance(length, step, image)
        if rows_over:
            step = precondition(residual)
            second = apply(step)
            own, across = dots(second, residual).tolist()
            damping = across / (own or 1.0) or 1.0
            previous = alignment
            rows_over, squares, alignment = advance(damping, step, second).tolist()
            keep = alignment / previous * length / damping
            over_rows(_redirect, count, direction, keep, damping, image, residual)
        # The residual can rise for a while, so a long run keeps its best point in case it fails.
        if not rows_over or (squares < best and (turn > 10 or turn == most_steps - 1)):
            best, solution[:] = squares, trial
        if not rows_over or not np.isfinite(squares):
            break
    return bool((np.abs(target - apply(solution)) <= allowed).all())


@summing_kernel
def _dots(begin: int, end: int, vector: Floats, other: Floats, weights: Floats) -> Floats:
    """The scaled products of `vector` with itself and with `other`."""
    own = across = 0.0
    for x in range(np.uint64(begin), np.uint64(end)):
        scaled = vector[x] * weights[x]
        own += scaled * scaled
        across += scaled * (other[x] * weights[x])
    return np.array((own, across))


@summing_kernel
def _advance(
    begin: int,
    end: int,
    length: float,
    solution: Floats,
    step: Floats,
    residual: Floats,
    image: Floats,
    shadow: Floats,
    weights: Floats,
) -> Floats:
    """Take a step. Returns the rows still too far off, and the residual's two products."""
    rows_over = squares = alignment = 0.0
    for x in range(np.uint64(begin), np.uint64(end)):
        solution[x] += length * step[x]
        residual[x] -= length * image[x]
        scaled = residual[x] * weights[x]
        rows_over += 0.0 if abs(scaled) <= 0.8 else 1.0
        squares += scaled * scaled
        alignment += scaled * (shadow[x] * weights[x])
    return np.array((rows_over, squares, alignment))


@summing_kernel
def _redirect(
    begin: int,
    end: int,
    direction: Floats,
    keep: float,
    damping: float,
    image: Floats,
    residual: Floats,
) -> None:
    for x in range(np.uint64(begin), np.uint64(end)):
        direction[x] = residual[x] + keep * (direction[x] - damping * image[x])
