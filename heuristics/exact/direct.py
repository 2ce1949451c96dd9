"""A policy's equations by sparse LU, for the flat or small sets on which the iteration is slow."""

import numpy as np

from formulations.events import Floats, Integers
from heuristics.exact.sparse import Rates


def is_affordable(states: Integers, longest_order: int) -> bool:
    """Whether the factors stay sparse. Long orders or a third stock soon fill them in."""
    return len(states) <= max(4_000, 400_000 // longest_order * (states.shape[1] <= 2))


def is_bearable(states: Integers) -> bool:
    """Whether factorising takes only seconds, which beats a stalled iteration."""
    return len(states) <= (40_000 if states.shape[1] <= 3 else 12_000)


class Factors:
    """The factors of −Q for the chain that stops at the anchor, which every state reaches."""

    def __init__(self, inward: Rates, anchor: int) -> None:
        from scipy.sparse import csc_array, diags_array
        from scipy.sparse.linalg import splu

        out_rates = inward.out_rates
        count, self._anchor = len(out_rates), anchor
        pointers = np.append(inward.bounds[:, 0], inward.bounds[-1, 3]).astype(np.int32)
        leaving = inward.columns == anchor
        ends = np.repeat(np.arange(count), np.diff(pointers))[leaving]
        self._from_anchor = np.bincount(ends, inward.values[leaving], count)
        rates = csc_array(
            (inward.values * ~leaving, inward.columns.astype(np.int32), pointers), (count, count)
        )
        matrix = (
            diags_array(np.where(np.arange(count) == anchor, 1.0, out_rates), format="csc") - rates
        )
        # The matrix is diagonally dominant, so it needs no pivoting.
        self._factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1)
        self._times = self._until_anchor(np.ones(count))

    def bias(self, costs: Floats) -> tuple[float, Floats]:
        """The gain, as the cost of a round trip from the anchor over its time, and the bias."""
        totals = self._until_anchor(costs)
        gain = (costs[self._anchor] + self._from_anchor @ totals) / (
            1 + self._from_anchor @ self._times
        )
        return float(gain), totals - gain * self._times

    def masses(self, sources: Floats) -> Floats:
        """Masses, zero at the anchor, whose net flow out of every other state is its source."""
        masses = self._factors.solve(sources, "T")
        masses[self._anchor] = 0.0
        return masses

    def _until_anchor(self, rates: Floats) -> Floats:
        rates = rates.copy()
        rates[self._anchor] = 0.0
        return self._factors.solve(rates)
