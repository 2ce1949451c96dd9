"""The chain lumped by total stock, which is its slow direction at high load.

The lumped chain has a band matrix. It is solved directly by elimination from both ends towards
the anchor's level, with pivots formed as sums (Grassmann, Taksar and Heyman 1985), so that even
tiny probabilities keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.events import Floats

_WIDEST_BAND = 16


def level_step(longest_order: int) -> int:
    """How many totals make one level, so that large orders keep the band narrow."""
    return -(-longest_order // _WIDEST_BAND)


class Levels(NamedTuple):
    """An eliminated band matrix. `band[k, width + d]` is the rate from level k to level k + d."""

    band: Floats
    to_anchor: Floats
    pivots: Floats
    anchor: int


@kernel
def _remaining(step: int, count: int, width: int, anchor: int) -> tuple[int, int, int]:
    """The level eliminated at `step`, and the range of its neighbours that are left."""
    if step < anchor:
        return step, step + 1, min(count, step + width + 1)
    level = count - 1 - (step - anchor)
    return level, max(anchor, level - width), level


@kernel
def eliminate(band: Floats, to_anchor: Floats, anchor: int) -> Floats:
    """Eliminate in place, and return the pivots. Rates into the anchor are in `to_anchor`."""
    count, width = len(band), band.shape[1] // 2
    pivots = np.ones(count)
    for step in range(count - 1):
        k, low, high = _remaining(step, count, width, anchor)
        pivot = to_anchor[k]
        for j in range(low, high):
            pivot += band[k, width + j - k]
        pivots[k] = max(pivot, 1e-290)
        for i in range(low, high):
            part = band[i, width + k - i] / pivots[k]
            if part > 0:
                to_anchor[i] += part * to_anchor[k]
                for j in range(low, high):
                    band[i, width + j - i] += part * band[k, width + j - k]
    return pivots


@kernel
def level_masses(levels: Levels, sources: Floats, at_anchor: float) -> Floats:
    """The mass at each level that balances `sources`, given the mass at the anchor's level."""
    band, _, pivots, anchor = levels
    count, width = len(band), band.shape[1] // 2
    masses = sources.copy()
    for step in range(count - 1):
        k, low, high = _remaining(step, count, width, anchor)
        for j in range(low, high):
            masses[j] += masses[k] * band[k, width + j - k] / pivots[k]
    masses[anchor] = at_anchor
    for step in range(count - 2, -1, -1):
        k, low, high = _remaining(step, count, width, anchor)
        inflow = masses[k]
        for i in range(low, high):
            inflow += masses[i] * band[i, width + k - i]
        masses[k] = min(inflow / pivots[k], 1e250)
    return masses


@kernel
def level_bias(levels: Levels, costs: Floats) -> tuple[float, Floats]:
    """The gain, and the bias with zero at the anchor, for a cost rate at each level."""
    band, _, pivots, anchor = levels
    count, width = len(band), band.shape[1] // 2
    costs, times = costs.copy(), np.ones(count)
    for step in range(count - 1):
        k, low, high = _remaining(step, count, width, anchor)
        for i in range(low, high):
            part = band[i, width + k - i] / pivots[k]
            costs[i] += part * costs[k]
            times[i] += part * times[k]
    gain = costs[anchor] / times[anchor]
    bias = np.zeros(count)
    for step in range(count - 2, -1, -1):
        k, low, high = _remaining(step, count, width, anchor)
        total = costs[k] - gain * times[k]
        for j in range(low, high):
            total += band[k, width + j - k] * bias[j]
        bias[k] = total / pivots[k]
    return gain, bias
