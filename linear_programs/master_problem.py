"""The cheapest mix of known policies that meets the limits, and the limits' prices in it.

This is the master problem of a Dantzig-Wolfe decomposition: with policies k of cost c_k and
usages u_k, minimise Σ w_k c_k + penalties · excess, such that Σ w_k u_k − excess ≤ bounds and
Σ w_k = 1. The penalties cap the prices, which keeps the first guesses from going wild.
"""

from typing import NamedTuple

import highspy
import numpy as np

from formulations.errors import SolverError
from formulations.mdp.events import Floats


class MasterSolution(NamedTuple):
    """`value` includes the penalties on `excess`."""

    value: float
    weights: Floats
    excess: Floats
    prices: Floats


def solve_master(
    costs: Floats, usages: Floats, bounds: Floats, penalties: Floats
) -> MasterSolution:
    """Solve for policies with these costs, and usages in a row each."""
    # Measured from the last policy and from the bounds, as the differences are what matters.
    overs, extras = usages - bounds, costs - costs[-1]
    units = np.abs(overs).max(axis=0) + 1e-9 * bounds + 1e-300
    unit = float(np.abs(extras).max() + 1e-6 * (penalties @ units)) or 1.0
    highs, count = highspy.Highs(), len(bounds)
    highs.setOptionValue("output_flag", False)
    for tolerance in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        highs.setOptionValue(tolerance, 1e-10)
    for low, high in [(-np.inf, 0.0)] * count + [(1.0, 1.0)]:
        highs.addRow(low, high, 0, np.zeros(0, np.int32), np.zeros(0))
    columns = np.block([[overs / units, np.ones((len(costs), 1))], [-np.eye(count, count + 1)]])
    for cost, column in zip(np.append(extras, penalties * units) / unit, columns, strict=True):
        highs.addCol(cost, 0.0, np.inf, count + 1, np.arange(count + 1, dtype=np.int32), column)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SolverError("HiGHS could not price the service limits.")
    values = np.maximum(highs.getSolution().col_value, 0.0)
    weights, excess = values[: len(costs)], values[len(costs) :] * units
    prices = np.maximum(-np.array(highs.getSolution().row_dual[:count]), 0.0) * unit / units
    return MasterSolution(float(weights @ costs + penalties @ excess), weights, excess, prices)
