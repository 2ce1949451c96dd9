"""BiCGStab (van der Vorst 1992) on a chain's equations, with a scale for each row's residual.

The equations are shift + out_rate · value − rates · values = target. For a bias the shift is the
gain, and one more unknown. For masses the rates are transposed and the shift is zero. The
preconditioner is an exact solve over total stock, then a symmetric Gauss-Seidel sweep.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel, summing_kernel
from formulations.mdp.events import NONE, Floats, Integers
from formulations.threads import claim, in_step, parts
from heuristics.banded import Band, bias_of, stationary_of
from heuristics.policy_iteration.evaluation import sparse
from heuristics.policy_iteration.evaluation.levels import (
    level_sums,
)
from heuristics.policy_iteration.evaluation.sparse import Positions, Rates

_START, _SMOOTH, _APPLY, _ADVANCE, _REDIRECT, _KEEP = range(6)
_PHASES_A_STEP = 8
_TRIAL, _RESIDUAL, _SHADOW, _DIRECTION, _STEP, _SCALE, _IMAGE = range(7)  # and a second image


class System(NamedTuple):
    """A chain's rates and its lumped form.

    `gathered` weighs each state in its level's equation, and `shape` in its level's value.
    """

    rates: Rates
    lumped: Band
    levels: Positions
    firsts: Integers
    gathered: Floats
    shape: Floats


class Refined(NamedTuple):
    """Whether the residuals came within what is allowed, the steps taken, and the shift."""

    converged: bool
    steps: int
    shift: float


def refine(
    system: System,
    target: Floats,
    values: Floats,
    shift: float,
    allowed: Floats,
    spare: float,
    most_steps: int,
) -> Refined:
    """Improve `values` in place. If that fails, they are no worse than they were.

    Each residual is measured against what is `allowed`. Those that are over it may have squares
    that sum to `spare`.
    """
    count, phases = len(target), _PHASES_A_STEP * (most_steps + 1)
    shares = len(parts(count)) - 1
    work = (np.empty((8, count)), np.empty((shares, len(system.firsts) - 1)))
    arguments = (system, target, values, shift, allowed, *work, np.empty((phases, shares, 3)))
    return Refined(*in_step(_bicgstab, count, phases, *arguments, spare, most_steps))


@kernel
def _bicgstab(
    worker: int,
    cuts: Integers,
    board: Integers,
    system: System,
    target: Floats,
    values: Floats,
    shift: float,
    allowed: Floats,
    vectors: Floats,
    by_level: Floats,
    sums: Floats,
    spare: float,
    most_steps: int,
) -> tuple[bool, int, float]:
    """Each turn of the loop is one phase: a task on every part, then the choice of the next.

    Every phase has its own `sums`, so a thread that falls behind still makes the same choices.
    """
    rates, lumped, levels, firsts, gathered, shape = system
    residual, direction, step = vectors[_RESIDUAL], vectors[_DIRECTION], vectors[_STEP]
    task, second, steps, converged, kept_shift = _START, False, 0, False, shift
    length = damping = keep = alignment = best = step_shift = 0.0
    for phase in range(len(board)):
        image, part = vectors[_IMAGE + second], claim(board, phase, worker, np.int64(0))
        while part != NONE:
            begin, end, found = cuts[part], cuts[part + 1], (0.0, 0.0, 0.0)
            if task == _START:
                sparse.net(begin, end, rates, values, shift, image)
                found = _start(begin, end, vectors, target, values, allowed)
            elif task == _SMOOTH:
                lift, heights = _coarse(lumped, by_level, rates.upward)
                source = residual if second else direction
                sparse.sweep(begin, end, rates, source, lift, levels, shape, heights, step, image)
                found = (lift if part == 0 else 0.0, 0.0, 0.0)
            elif task == _APPLY:
                sparse.net(begin, end, rates, step, step_shift, image)
                other = residual if second else vectors[_SHADOW]
                found = _dots(begin, end, image, other, vectors[_SCALE])
            elif task == _ADVANCE:
                found = _advance(begin, end, vectors, image, damping if second else length)
            elif task == _REDIRECT:
                _redirect(begin, end, vectors, keep, damping)
            else:
                _copy(begin, end, vectors[_TRIAL], values)
            if task != _SMOOTH and task != _APPLY and task != _KEEP and not second:
                source = residual if task == _ADVANCE else direction
                level_sums(begin, end, firsts, gathered, source, by_level[part])
            sums[phase, part, 0], sums[phase, part, 1], sums[phase, part, 2] = found
            part = claim(board, phase, worker, np.int64(1))
        own = across = excess = 0.0
        for part in range(sums.shape[1]):
            own, across = own + sums[phase, part, 0], across + sums[phase, part, 1]
            excess += sums[phase, part, 2]

        if task == _START:
            if excess <= spare:
                return True, 0, shift
            task, alignment, best = _SMOOTH, own, own
        elif task == _SMOOTH:
            task, step_shift = _APPLY, own
        elif task == _APPLY:
            if second:
                damping = across / own if abs(across) > 0 else 1.0
            elif abs(across) > 0 and abs(alignment) > 0:
                length = alignment / across
            else:
                break
            task = _ADVANCE
        elif task == _ADVANCE:
            shift += step_shift * (damping if second else length)
            converged, task, steps = excess <= spare, _SMOOTH, steps + 1
            if not np.isfinite(own):
                break
            if second:
                task, keep, alignment = _REDIRECT, across / alignment * length / damping, across
            # The residual can rise for a while, so a long run keeps its best point.
            if converged or (second and own < best and steps >= min(20, most_steps)):
                task, best = _KEEP, own
            second = not second
        elif task == _KEEP:
            task, kept_shift = _REDIRECT, shift
            if converged:
                break
        elif steps >= most_steps:
            break
        else:
            task = _SMOOTH
    return converged, steps, kept_shift


@kernel
def _coarse(lumped: Band, by_level: Floats, is_bias: bool) -> tuple[float, Floats]:
    """The shift and the levels' values that solve the lumped equations."""
    totals = np.zeros(by_level.shape[1])
    for part in range(len(by_level)):
        for level in range(len(totals)):
            totals[level] += by_level[part, level]
    if is_bias:
        return bias_of(lumped, totals)
    return 0.0, stationary_of(lumped, totals, 0.0)


@summing_kernel
def _start(
    begin: int, end: int, vectors: Floats, target: Floats, values: Floats, allowed: Floats
) -> tuple[float, float, float]:
    squares = excess = 0.0
    for x in range(np.uint64(begin), np.uint64(end)):
        left = target[x] - vectors[_IMAGE, x]
        vectors[_RESIDUAL, x] = vectors[_SHADOW, x] = vectors[_DIRECTION, x] = left
        vectors[_TRIAL, x], vectors[_STEP, x], vectors[_SCALE, x] = values[x], 0.0, 1 / allowed[x]
        square = (left * vectors[_SCALE, x]) ** 2
        squares, excess = squares + square, excess + (0.0 if square <= 1 else square)
    return squares, 0.0, excess


@summing_kernel
def _dots(
    begin: int, end: int, vector: Floats, other: Floats, scale: Floats
) -> tuple[float, float, float]:
    """The scaled products of `vector` with itself and with `other`."""
    own = across = 0.0
    for x in range(np.uint64(begin), np.uint64(end)):
        scaled = vector[x] * scale[x]
        own += scaled * scaled
        across += scaled * (other[x] * scale[x])
    return own, across, 0.0


@summing_kernel
def _advance(
    begin: int, end: int, vectors: Floats, image: Floats, length: float
) -> tuple[float, float, float]:
    """Take a step. Returns the residual's two products, and the squares of those too far off."""
    trial, step, residual = vectors[_TRIAL], vectors[_STEP], vectors[_RESIDUAL]
    shadow, scale = vectors[_SHADOW], vectors[_SCALE]
    excess = squares = alignment = 0.0
    for x in range(np.uint64(begin), np.uint64(end)):
        trial[x] += length * step[x]
        residual[x] -= length * image[x]
        scaled = residual[x] * scale[x]
        excess += 0.0 if abs(scaled) <= 0.9 else scaled * scaled
        squares += scaled * scaled
        alignment += scaled * (shadow[x] * scale[x])
    return squares, alignment, excess


@kernel
def _redirect(begin: int, end: int, vectors: Floats, keep: float, damping: float) -> None:
    direction, residual, image = vectors[_DIRECTION], vectors[_RESIDUAL], vectors[_IMAGE]
    for x in range(np.uint64(begin), np.uint64(end)):
        direction[x] = residual[x] + keep * (direction[x] - damping * image[x])


@kernel
def _copy(begin: int, end: int, values: Floats, into: Floats) -> None:
    for x in range(np.uint64(begin), np.uint64(end)):
        into[x] = values[x]
