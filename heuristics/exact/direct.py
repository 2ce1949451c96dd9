"""A policy's equations by sparse LU, for the flat or small sets on which the iteration is slow."""

import numpy as np

from formulations.events import Floats, Integers
from heuristics.exact.sparse import Rates


def is_affordable(states: Integers) -> bool:
    """Whether the factors stay sparse. With three stocks or more they soon fill in."""
    return len(states) <= (400_000 if states.shape[1] <= 2 else 4_000)


class Factors:
    """The factors of −Q with the anchor's column replaced by ones, which make it regular."""

    def __init__(self, inward: Rates, out_rates: Floats, anchor: int) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        every = np.arange(len(out_rates))
        rows = np.append(inward.columns, every)
        columns = np.append(np.repeat(every, inward.stops - inward.starts), every)
        values = np.append(-inward.values, out_rates) * (columns != anchor)
        places = (np.append(rows, every), np.append(columns, np.full(len(every), anchor)))
        matrix = coo_array((np.append(values, np.ones(len(every))), places)).tocsc()
        self._factors, self._anchor = splu(matrix), anchor

    def bias(self, costs: Floats) -> tuple[float, Floats]:
        """The gain, and the bias with zero at the anchor."""
        values = self._factors.solve(costs)
        gain, values[self._anchor] = float(values[self._anchor]), 0.0
        return gain, values

    def masses(self, sources: Floats) -> Floats:
        """Masses that sum to zero, and whose net flow out of each state is its source."""
        sources = sources.copy()
        sources[self._anchor] = 0.0
        return self._factors.solve(sources, "T")
