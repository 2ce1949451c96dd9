"""BiCGStab (van der Vorst 1992) on a chain's equations, with a scale for each row's residual.

The equations are shift + out_rate · value − rates · values = target. For a bias the shift is the
gain, and one more unknown. For a distribution the rates are transposed and the shift is zero. The
preconditioner is an exact solve over total stock, then a symmetric Gauss-Seidel sweep.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel_part, summing_kernel
from formulations.mdp.events import Floats, Integers
from heuristics.banded import Band, solve_bias, solve_stationary
from heuristics.policy_iteration.evaluation import sparse
from heuristics.policy_iteration.evaluation.sparse import Rates

# Where the halves of a step read different vectors, those are neighbours.
_TRIAL, _SHADOW, _RESIDUAL, _DIRECTION, _STEP, _SCALE, _IMAGE, _SECOND_IMAGE = range(8)


class System(NamedTuple):
    """A chain's rates, and its lumped form, whose level k starts at row `firsts[k]`.

    `restriction` weighs each state in its level's equation, and `prolongation` in its value.
    """

    rates: Rates
    lumped: Band
    firsts: Integers
    restriction: Floats
    prolongation: Floats


def bicgstab(
    system: System,
    target: Floats,
    values: Floats,
    shift: float,
    allowed: Floats,
    spare: float,
    most_steps: int,
) -> tuple[bool, int, float]:
    """Improve `values` in place, or leave them. Returns success, the steps and the new shift.

    Each residual is measured against what is `allowed`. Those that are over it may have squares
    that sum to `spare`.
    """
    vectors, by_level = np.empty((8, len(values))), np.empty((2, len(system.firsts) - 1))
    sparse.net(system.rates, values, shift, vectors[_IMAGE])
    return _bicgstab(system, target, values, shift, allowed, spare, most_steps, vectors, by_level)


@summing_kernel
def _bicgstab(
    system: System,
    target: Floats,
    values: Floats,
    shift: float,
    allowed: Floats,
    spare: float,
    most_steps: int,
    vectors: Floats,
    by_level: Floats,
) -> tuple[bool, int, float]:
    (rates, lumped, firsts, restriction, prolongation), heights = system, by_level[0]
    residual, direction, step = vectors[_RESIDUAL], vectors[_DIRECTION], vectors[_STEP]
    rho, excess = _start(vectors, target, values, allowed)
    least, kept_shift, steps, alpha = rho, shift, 0, 0.0
    while excess > spare and (steps < most_steps or steps % 2):
        second = steps % 2  # the half that takes the steepest descent
        source, image, lift = vectors[_DIRECTION - second], vectors[_IMAGE + second], 0.0
        # The preconditioner is written out here: as a function it would be compiled twice.
        for level in range(len(heights)):
            total = 0.0
            for x in range(np.uint64(firsts[level]), np.uint64(firsts[level + 1])):
                total += restriction[x] * source[x]
            heights[level] = total
        if rates.upward:
            lift = solve_bias(lumped, heights, by_level[1])
        else:
            solve_stationary(lumped, heights, 0.0)
        for level in range(len(heights)):
            for x in range(np.uint64(firsts[level]), np.uint64(firsts[level + 1])):
                step[x] = prolongation[x] * heights[level]
        sparse.sweep(rates, source, lift, step, image)
        sparse.finish_net(rates, step, lift, image)

        own, across = _dots(image, vectors[_SHADOW + second], vectors[_SCALE])
        if second:
            length = across / own if abs(across) > 0 else 1.0
        elif abs(across) > 0 and abs(rho) > 0:
            length = alpha = rho / across
        else:
            break
        squares, next_rho, excess = _advance(vectors, image, length)
        shift, steps = shift + length * lift, steps + 1
        if not np.isfinite(squares):
            return False, steps, kept_shift
        if second:
            beta, rho = next_rho / rho * alpha / length, next_rho
            for x in range(np.uint64(len(values))):
                direction[x] = residual[x] + beta * (direction[x] - length * vectors[_IMAGE, x])
        # The residual can rise for a while, so a long run keeps its best point.
        if excess <= spare or (second and squares < least and steps >= min(20, most_steps)):
            least, kept_shift = squares, shift
            for x in range(np.uint64(len(values))):
                values[x] = vectors[_TRIAL, x]
    return excess <= spare, steps, kept_shift


@kernel_part
def _start(vectors: Floats, target: Floats, values: Floats, allowed: Floats) -> tuple[float, float]:
    squares = excess = 0.0
    for x in range(np.uint64(len(values))):
        left = target[x] - vectors[_IMAGE, x]
        vectors[_RESIDUAL, x] = vectors[_SHADOW, x] = vectors[_DIRECTION, x] = left
        vectors[_TRIAL, x], vectors[_SCALE, x] = values[x], 1 / allowed[x]
        square = (left * vectors[_SCALE, x]) ** 2
        squares, excess = squares + square, excess + (0.0 if square <= 1 else square)
    return squares, excess


@kernel_part
def _dots(vector: Floats, other: Floats, scale: Floats) -> tuple[float, float]:
    """The scaled products of `vector` with itself and with `other`."""
    own = across = 0.0
    for x in range(np.uint64(len(vector))):
        scaled = vector[x] * scale[x]
        own += scaled * scaled
        across += scaled * (other[x] * scale[x])
    return own, across


@kernel_part
def _advance(vectors: Floats, image: Floats, length: float) -> tuple[float, float, float]:
    """Take a step. Returns the residual's square, ρ, and the squares of those too far off."""
    trial, step, residual = vectors[_TRIAL], vectors[_STEP], vectors[_RESIDUAL]
    shadow, scale = vectors[_SHADOW], vectors[_SCALE]
    excess = squares = rho = 0.0
    for x in range(np.uint64(len(image))):
        trial[x] += length * step[x]
        residual[x] -= length * image[x]
        scaled = residual[x] * scale[x]
        excess += 0.0 if abs(scaled) <= 0.9 else scaled * scaled  # the rest is room for drift
        squares += scaled * scaled
        rho += scaled * (shadow[x] * scale[x])
    return squares, rho, excess
