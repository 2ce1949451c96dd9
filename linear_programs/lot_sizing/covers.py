"""Rows that cut off no plan, and make the linear relaxation tight.

The demand d_k that the opening stock leaves in period k is made in the periods a to b, or before
them, or after. Making it then needs the set-up at a's start, or a changeover:

    early_k,a + late_k,b + d_k (y_a + z_a + … + z_b) + conversions in ≥ d_k.

The stock on hand holds all that is early, and the shortfall all that is late. This is the
multi-commodity form of lot-sizing with start-ups, cut off at a few periods either way.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from formulations.schedule.problem import Problem

_LATE = 2  # periods: backorders seldom wait longer
_LEAST_EARLY, _MOST_EARLY = 4, 10  # between these, half as long again as a batch usually lasts


def add_covers(model: Any, problem: Problem) -> None:
    """Add the variables and rows. `early` and `late` are shares of a period's demand."""
    shop, end = problem.shop, problem.periods
    total = problem.demand.mean[:end].cumsum(axis=0) - problem.opening_stock
    needs = np.diff(total.clip(0), axis=0, prepend=0.0)
    sources = {source for source, _ in shop.conversions}
    holding = np.maximum(shop.holding_costs * needs.mean(axis=0), 1e-12)
    cycles = np.sqrt(2 * shop.mean_into(shop.changeover_costs) / holding)
    reach = np.clip(1.5 * cycles + 2, _LEAST_EARLY, _MOST_EARLY).astype(int).tolist()
    model.early = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
    model.late = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
    rows = model.cover = pyo.ConstraintList()
    for i, name in enumerate(shop.names):
        held: list[list[Any]] = [[] for _ in range(end)]
        short: list[list[Any]] = [[] for _ in range(end)]
        for k in np.flatnonzero(needs[:, i] > 1e-6 * needs[:, i].max()).tolist():
            need = float(needs[k, i])
            firsts = range(max(k - reach[i] + 1, 0), k + 1)
            lasts = range(k, min(k + (1 if shop.loses_sales[i] else _LATE), end))
            for b in lasts:
                short[b].append(need * model.late[name, k, b])
            for a in firsts:
                early = model.early[name, k, a] if a else 0.0
                held[a - 1] += [need * early] if a else []
                for b in lasts:
                    ways = model.set_up[name, a] + sum(
                        model.changes_to[name, t] + model.received[name, t] / need
                        for t in range(a, b + 1)
                    )
                    rows.add(early + model.late[name, k, b] + ways >= 1)
        for t in range(end):
            spare = 0.0 if i in sources else max(-float(total[t, i]), 0.0)
            # Only a source's opening stock can leave by another way.
            if held[t]:
                rows.add(model.on_hand[name, t] >= spare + sum(held[t]))
            if short[t]:
                rows.add(model.short[name, t] >= sum(short[t]))
