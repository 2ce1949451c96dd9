"""The chain lumped by total stock, which is its slow direction at high load.

The lumped chain has a band matrix, which `heuristics.banded` solves directly.
"""

import numpy as np

from formulations.compiling import kernel, summing_kernel
from formulations.mdp.events import Flags, Floats, Integers
from heuristics.policy_iteration.evaluation.sparse import Positions, Rates

_WIDEST_BAND = 16


def level_step(longest_order: int) -> int:
    """How many totals make one level, so that large orders keep the band narrow."""
    return -(-longest_order // _WIDEST_BAND)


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
