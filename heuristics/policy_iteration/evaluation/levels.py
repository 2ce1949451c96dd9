"""The chain lumped by total stock, which is its slow direction at high load.

The lumped chain has a band matrix, which `heuristics.banded` solves directly.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel, summing_kernel
from formulations.mdp.events import Flags, Floats, Integers
from formulations.mdp.model import Model
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.evaluation.sparse import Positions, Rates


class Levels(NamedTuple):
    """Each state's level, each level's first row, and the most levels that a transition crosses."""

    of_state: Positions
    firsts: Integers
    width: int

    @classmethod
    def of(cls, model: Model, totals: Integers) -> "Levels":
        """The levels for sorted totals. With large orders several make one, for a narrow band."""
        step = -(-model.longest_order // const.WIDEST_BAND)
        # Numbered without gaps, as orders of several lots can skip some totals.
        starts = np.flatnonzero(np.diff(totals // step)) + 1
        firsts = np.concatenate([[0], starts, [len(totals)]])
        of_state = np.repeat(np.arange(len(firsts) - 1, dtype=np.uint32), np.diff(firsts))
        return cls(of_state, firsts, -(-model.longest_order // step))


def level_weights(firsts: Integers, stationary: Floats, visited: Flags) -> Floats:
    """Each state's share of its level.

    Every visited state needs some, or the lumped chain could fall apart. The others count only in
    levels of their own: any leak into those could grow without bound.
    """
    weights = np.empty(len(stationary))
    _weigh(firsts, stationary, visited, weights)
    return weights


@summing_kernel
def _weigh(firsts: Integers, stationary: Floats, visited: Flags, weights: Floats) -> None:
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


def lumped_rates(
    rates: Rates, lumping: Levels, weights: Floats, reference: int
) -> tuple[Floats, Floats]:
    """The band matrix between levels, and the rates into the `reference` level."""
    count, width = len(lumping.firsts) - 1, lumping.width
    band, to_reference = np.zeros((count, 2 * width + 1)), np.zeros(count)
    _lump(rates, lumping.of_state, width, weights, band, to_reference)
    for near in range(max(0, reference - width), min(count, reference + width + 1)):
        to_reference[near] += band[near, width + reference - near]
        band[near, width + reference - near] = 0.0
    return band, to_reference


@in_place_kernel
def _lump(
    rates: Rates, levels: Positions, width: int, weights: Floats, band: Floats, to_reference: Floats
) -> None:
    bounds, columns, entries = rates.bounds, rates.columns, rates.values
    for x in range(np.uint64(len(levels))):
        level, k, down, up = np.int64(levels[x]), np.uint64(bounds[x, 0]), 0.0, 0.0
        while k < bounds[x, 2]:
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
