"""The gain, bias and stationary distribution of a chain whose generator is a band matrix.

States are eliminated from both ends towards a reference state, with pivots formed as sums
(Grassmann, Taksar and Heyman 1985), so that even tiny probabilities keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel, kernel_part
from formulations.mdp.events import Floats


class Band(NamedTuple):
    """An eliminated generator. `rates[k, below + d]` is the rate from state k to state k + d."""

    rates: Floats
    below: int
    pivots: Floats
    reference: int


@kernel_part
def _remaining(band: Band, step: int) -> tuple[int, range, range]:
    """The state eliminated at `step`, and those left that lead into it and that it leads to."""
    rates, below, _, reference = band
    count, above = len(rates), rates.shape[1] - 1 - below
    if step < reference:
        k = step
        return k, range(k + 1, min(count, k + below + 1)), range(k + 1, min(count, k + above + 1))
    k = count - 1 - (step - reference)
    return k, range(max(reference, k - above), k), range(max(reference, k - below), k)


@kernel_part
def eliminate(rates: Floats, below: int, to_reference: Floats, reference: int) -> Band:
    """Eliminate in place. `to_reference` has further rates into the reference, from any state."""
    band = Band(rates, below, np.ones(len(rates)), reference)
    _eliminate(band, to_reference)
    return band


@kernel_part
def stationary_of(band: Band, inflows: Floats, at_reference: float) -> Floats:
    """The weight of each state that balances `inflows`, given the weight of the reference."""
    stationary = inflows.copy()
    solve_stationary(band, stationary, at_reference)
    return stationary


@kernel_part
def bias_of(band: Band, costs: Floats) -> tuple[float, Floats]:
    """The gain, and the bias with zero at the reference, for a cost rate in each state."""
    bias = costs.copy()
    return solve_bias(band, bias, np.empty(len(bias))), bias


@in_place_kernel
def _eliminate(band: Band, to_reference: Floats) -> None:
    rates, below, pivots, _ = band
    for step in range(len(rates) - 1):
        k, sources, targets = _remaining(band, step)
        pivot = to_reference[k]
        for j in targets:
            pivot += rates[k, below + j - k]
        pivots[k] = max(pivot, 1e-290)
        sojourn = 1 / pivots[k]
        for i in sources:
            part = rates[i, below + k - i] * sojourn
            if part > 0:
                to_reference[i] += part * to_reference[k]
                # Unsigned positions spare the check for negative ones, so the loop vectorises.
                row, first = np.uint64(i), np.uint64(below + targets.start - i)
                pivot_row, pivot_first = np.uint64(k), np.uint64(below + targets.start - k)
                for offset in range(np.uint64(targets.stop - targets.start)):
                    rates[row, first + offset] += part * rates[pivot_row, pivot_first + offset]


@in_place_kernel
def solve_stationary(band: Band, stationary: Floats, at_reference: float) -> None:
    """Turn the inflows in `stationary` into the weights of `stationary_of`."""
    rates, below, pivots, reference = band
    for step in range(len(rates) - 1):
        k, _, targets = _remaining(band, step)
        if stationary[k] != 0:
            for j in targets:
                stationary[j] += stationary[k] * rates[k, below + j - k] / pivots[k]
    stationary[reference] = at_reference
    for step in range(len(rates) - 2, -1, -1):
        k, sources, _ = _remaining(band, step)
        inflow = stationary[k]
        for i in sources:
            inflow += stationary[i] * rates[i, below + k - i]
        stationary[k] = min(inflow / pivots[k], 1e250)


@in_place_kernel
def solve_bias(band: Band, costs: Floats, times: Floats) -> float:
    """Turn `costs` into the bias of `bias_of`, and return the gain. `times` is scratch."""
    rates, below, pivots, reference = band
    for k in range(len(rates)):
        times[k] = 1.0
    for step in range(len(rates) - 1):
        k, sources, _ = _remaining(band, step)
        cost, time = costs[k] / pivots[k], times[k] / pivots[k]
        for i in sources:
            costs[i] += rates[i, below + k - i] * cost
            times[i] += rates[i, below + k - i] * time
    gain = costs[reference] / times[reference]
    bias, costs[reference] = costs, 0.0
    for step in range(len(rates) - 2, -1, -1):
        k, _, targets = _remaining(band, step)
        total = costs[k] - gain * times[k]
        for j in targets:
            total += rates[k, below + j - k] * bias[j]
        bias[k] = total / pivots[k]
    return gain
