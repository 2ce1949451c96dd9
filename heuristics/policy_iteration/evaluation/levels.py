"""The chain lumped by total stock, which is its slow direction at high load.

The lumped chain has a band matrix. It is solved directly by elimination from both ends towards
the anchor's level, with pivots formed as sums (Grassmann, Taksar and Heyman 1985), so that even
tiny probabilities keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel, summing_kernel
from formulations.mdp.events import Flags, Floats, Integers
from heuristics.policy_iteration.evaluation.sparse import Positions, Rates

_WIDEST_BAND = 16


def level_step(longest_order: int) -> int:
    """How many totals make one level, so that large orders keep the band narrow."""
    return -(-longest_order // _WIDEST_BAND)


class Levels(NamedTuple):
    """An eliminated band matrix. `band[k, width + d]` is the rate from level k to level k + d."""

    band: Floats
    to_reference: Floats
    pivots: Floats
    reference: int


@summing_kernel
def level_sums(
    begin: int, end: int, firsts: Integers, weights: Floats, values: Floats, sums: Floats
) -> None:
    """These rows' part of Σ weight · value over each level. Level k starts at row `firsts[k]`."""
    for level in range(len(sums)):
        total, first, stop = 0.0, max(begin, firsts[level]), min(end, firsts[level + 1])
        for x in range(np.uint64(first), np.uint64(stop)):
            total += weights[x] * values[x]
        sums[level] = total


@summing_kernel
def level_weights(firsts: Integers, stationary: Floats, visited: Flags) -> Floats:
    """Each state's share of its level.

    Every visited state needs some, or the lumped chain could fall apart. The others count only in
    levels of their own: any leak into those could grow without bound.
    """
    weights = np.empty(len(stationary))
    for level in range(len(firsts) - 1):
        first, stop = np.uint64(firsts[level]), np.uint64(firsts[level + 1])
        total, members = 0.0, 0
        for x in range(first, stop):
            total += stationary[x] * visited[x]
            members += visited[x]
        floor = 1e-30 * total + 1e-280
        unit = 1 / (total + floor * members)
        for x in range(first, stop):
            weights[x] = (
                (stationary[x] + floor) * visited[x] * unit if members else 1 / (stop - first)
            )
    return weights


@kernel
def lumped_rates(
    begin: int,
    end: int,
    rates: Rates,
    levels: Positions,
    weights: Floats,
    reference: int,
    width: int,
) -> tuple[Floats, Floats]:
    """These rows' part of the band matrix between levels, and of the rates into `anchor`."""
    bounds, columns, entries = rates.bounds, rates.columns, rates.values
    count = int(levels[-1]) + 1
    band, to_reference = np.zeros((count, 2 * width + 1)), np.zeros(count)
    for x in range(np.uint64(begin), np.uint64(end)):
        level, k, down, up = np.int64(levels[x]), np.uint64(bounds[x, 0]), 0.0, 0.0
        while k < bounds[x, 3]:
            change = levels[columns[k]] - level
            down += entries[k] if change == -1 else 0.0
            up += entries[k] if change == 1 else 0.0
            if change > width or change < -width:  # only an escape goes so far
                to_reference[level] += weights[x] * entries[k]
            elif change > 1 or change < -1:
                band[level, width + change] += weights[x] * entries[k]
            k += np.uint64(1)
        band[level, width - 1] += weights[x] * down
        band[level, width + 1] += weights[x] * up
    for near in range(max(0, reference - width), min(count, reference + width + 1)):
        to_reference[near] += band[near, width + reference - near]
        band[near, width + reference - near] = 0.0
    return band, to_reference


@kernel
def _remaining(step: int, count: int, width: int, reference: int) -> tuple[int, int, int]:
    """The level eliminated at `step`, and the range of its neighbours that are left."""
    if step < reference:
        return step, step + 1, min(count, step + width + 1)
    level = count - 1 - (step - reference)
    return level, max(reference, level - width), level


@kernel
def eliminate(band: Floats, to_reference: Floats, reference: int) -> Floats:
    """Eliminate in place, and return the pivots. Rates into the anchor are in `to_anchor`."""
    count, width = len(band), band.shape[1] // 2
    pivots = np.ones(count)
    for step in range(count - 1):
        k, low, high = _remaining(step, count, width, reference)
        pivot = to_reference[k]
        for j in range(low, high):
            pivot += band[k, width + j - k]
        pivots[k] = max(pivot, 1e-290)
        for i in range(low, high):
            part = band[i, width + k - i] / pivots[k]
            if part > 0:
                to_reference[i] += part * to_reference[k]
                for j in range(low, high):
                    band[i, width + j - i] += part * band[k, width + j - k]
    return pivots


@kernel
def level_stationary(levels: Levels, sources: Floats, at_reference: float) -> Floats:
    """The mass at each level that balances `sources`, given the mass at the anchor's level."""
    band, _, pivots, reference = levels
    count, width = len(band), band.shape[1] // 2
    stationary = sources.copy()
    for step in range(count - 1):
        k, low, high = _remaining(step, count, width, reference)
        for j in range(low, high):
            stationary[j] += stationary[k] * band[k, width + j - k] / pivots[k]
    stationary[reference] = at_reference
    for step in range(count - 2, -1, -1):
        k, low, high = _remaining(step, count, width, reference)
        inflow = stationary[k]
        for i in range(low, high):
            inflow += stationary[i] * band[i, width + k - i]
        stationary[k] = min(inflow / pivots[k], 1e250)
    return stationary


@kernel
def level_bias(levels: Levels, costs: Floats) -> tuple[float, Floats]:
    """The gain, and the bias with zero at the anchor, for a cost rate at each level."""
    band, _, pivots, reference = levels
    count, width = len(band), band.shape[1] // 2
    costs, times = costs.copy(), np.ones(count)
    for step in range(count - 1):
        k, low, high = _remaining(step, count, width, reference)
        for i in range(low, high):
            part = band[i, width + k - i] / pivots[k]
            costs[i] += part * costs[k]
            times[i] += part * times[k]
    gain = costs[reference] / times[reference]
    bias = np.zeros(count)
    for step in range(count - 2, -1, -1):
        k, low, high = _remaining(step, count, width, reference)
        total = costs[k] - gain * times[k]
        for j in range(low, high):
            total += band[k, width + j - k] * bias[j]
        bias[k] = total / pivots[k]
    return gain, bias
