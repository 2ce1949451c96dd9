"""Whether any policy keeps up with demand.

Let u_i be the share of time that the line makes i, and u_ij the share that i is converted into
j. The *load* is the least t such that

    Σ_i u_i ≤ t,    Σ_j u_ij ≤ t for each i,    μ_j u_j + Σ_i μ_ij u_ij − Σ_k μ_jk u_jk ≥ λ_j.

The plant is stable if the load is below 1. Without conversions it is Σ λ_i/μ_i. With them it can
be less, as a slow product can be made as a fast one and converted.
"""

import math

import numpy as np

from formulations.errors import SolverError, UnstablePlantError
from formulations.mdp.events import Floats
from formulations.plant.plant import Plant

_CRITICAL = 1 - 1e-9


def backlogged_demand(plant: Plant) -> Floats:
    """The demand that has to be met in the end: none of it with rejection or lost sales."""
    plant.check_steady()
    return np.array([0.0 if plant.wip or p.loses_sales else p.demand_rate for p in plant.products])


def direct_load(plant: Plant, demand: Floats) -> float:
    """The line's utilisation if each product's `demand` is made as that product."""
    rates = [product.production_rate or math.inf for product in plant.products]
    return math.fsum(demand / np.array(rates))


def least_load(plant: Plant, demand: Floats, most_converted: float | None = None) -> float:
    """The load for `demand`, with at most `most_converted` pieces converted per time unit."""
    direct = direct_load(plant, demand)
    rates = np.array([product.production_rate for product in plant.products])
    if direct == 0 or not any(rates[i] > rates[j] for i, j in plant.pairs):
        return direct

    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    # Columns: t, each product's production, each pair's conversions; flows in total demands.
    count, unit = len(rates), demand.sum()
    entries = [(row, 0, -1.0) for row in range(count + 1)]
    for i, rate in enumerate(rates):
        entries += [(0, 1 + i, unit / rate), (1 + count + i, 1 + i, -1.0)]
    for column, ((i, j), (rate, _)) in enumerate(plant.pairs.items(), start=1 + count):
        entries += [(1 + i, column, unit / rate), (1 + 2 * count, column, 1.0)]
        entries += [(1 + count + i, column, 1.0), (1 + count + j, column, -1.0)]
    rows, columns, values = zip(*entries, strict=True)
    matrix = coo_array((values, (rows, columns)))
    cap = count if most_converted is None else most_converted / unit
    limits = np.concatenate([np.zeros(count + 1), -demand / unit, [cap]])
    result = linprog(np.eye(1, matrix.shape[1])[0], matrix, limits)
    if not result.success:
        raise SolverError(f"the plant's load could not be found: {result.message}")
    return min(direct, float(result.fun))


def stable_load(plant: Plant) -> float:
    """A load below 1 at which the plant can run.

    Raises
    ------
    UnstablePlantError
        If there is none.
    """
    demand = backlogged_demand(plant)
    direct = direct_load(plant, demand)
    # Well below 1 the flow problem would change nothing that depends on the load.
    load = direct if direct < 0.9 else least_load(plant, demand)
    if load < _CRITICAL:
        return load
    helped = f", and {load:.4g} with the best use of conversions" if load < direct - 1e-9 else ""
    raise UnstablePlantError(
        f"the plant is unstable: its load, the sum of demand_rate / production_rate, is "
        f"{direct:.4g}{helped}. At a load of 1 or more the backlog grows without end. Raise a "
        "production_rate, lower a demand_rate, or let unmet demand go with a lost_sale_cost."
    )
