"""A policy's equations by sparse LU, for the chains on which the sweeps are slow.

On a flat or small set the factors are complete. On others they would fill in, so their small
entries are dropped, and GMRES (Saad and Schultz 1986) makes up for that.
"""

import numpy as np

from formulations.mdp.events import Floats
from formulations.mdp.truncation import Truncation
from formulations.sums import dot
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.evaluation import sparse
from heuristics.policy_iteration.evaluation.sparse import Rates

_UNPIVOTED = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 1}  # the diagonal dominates


def stays_sparse(truncation: Truncation) -> bool:
    """Whether complete factors are affordable. Long orders or a third stock soon fill them in."""
    model, count = truncation.model, len(truncation.states)
    density = model.longest_order**3 * max(model.num_modes // 6, 1)
    flat = const.FLAT_SPARSE // density if len(model.stocks) <= 2 else 0
    return count <= max(const.ALWAYS_SPARSE, flat)


class Factors:
    """The factors of −Q for the chain that stops at the reference, which every state reaches."""

    def __init__(self, inward: Rates, reference: int, complete: bool) -> None:
        from scipy.sparse import csc_array, diags_array
        from scipy.sparse.linalg import spilu, splu

        out_rates = inward.out_rates
        count, self._reference, self._complete = len(out_rates), reference, complete
        pointers = np.append(inward.bounds[:, 0], inward.bounds[-1, 2]).astype(np.int32)
        leaving = inward.columns == reference
        ends = np.repeat(np.arange(count), np.diff(pointers))[leaving]
        self._from_reference = np.bincount(ends, inward.values[leaving], count)
        rates = csc_array(
            (inward.values * ~leaving, inward.columns.astype(np.int32), pointers), (count, count)
        )
        diagonal = np.where(np.arange(count) == reference, 1.0, (1 + const.PIVOT_LEAK) * out_rates)
        matrix = diags_array(diagonal, format="csc") - rates
        if complete:
            self._factors = splu(matrix, "MMD_AT_PLUS_A", **_UNPIVOTED)
        else:
            limits = (const.DROP_TOLERANCE, const.MOST_FILL)
            self._factors = spilu(matrix, *limits, None, "NATURAL", **_UNPIVOTED)
        self._times = self._until_reference(np.ones(count))

    def correction(self, rates: Rates, left: Floats, allowed: Floats) -> tuple[float, Floats]:
        """The changes in shift and values that remove the residuals `left`, to within `allowed`."""
        from scipy.sparse.linalg import LinearOperator, gmres

        solve, count = self._bias if rates.upward else self._stationary, len(left)
        if self._complete:
            return solve(left)

        def removed(scaled: Floats) -> Floats:
            lift, change = solve(scaled * allowed)
            return sparse.applied(rates, change, lift) / allowed

        operator = LinearOperator((count, count), removed, dtype=float)
        scaled, _ = gmres(
            operator, left / allowed, rtol=1e-9, atol=1, restart=const.GMRES_STEPS, maxiter=1
        )
        return solve(scaled * allowed)

    def _bias(self, costs: Floats) -> tuple[float, Floats]:
        """The gain, as the cost of a round trip from the reference over its time, and the bias."""
        totals = self._until_reference(costs)
        duration = 1 + dot(self._from_reference, self._times)
        gain = (costs[self._reference] + dot(self._from_reference, totals)) / duration
        return float(gain), totals - gain * self._times

    def _stationary(self, sources: Floats) -> tuple[float, Floats]:
        """No shift, and times, zero at the reference, whose net outflows are the sources."""
        stationary = self._factors.solve(sources, "T")
        stationary[self._reference] = 0.0
        return 0.0, stationary

    def _until_reference(self, rates: Floats) -> Floats:
        rates = rates.copy()
        rates[self._reference] = 0.0
        return self._factors.solve(rates)
