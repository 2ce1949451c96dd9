"""The best safety stocks, read from one simulation.

If every level that a policy has for a product rises by d lots, its decisions stay the same and
the product's net stock X becomes X + d. So the distribution of X gives the cost of every d:

    h · E(X + d)⁺ + b · E(X + d)⁻ + lost sale cost · demand · (1 − fill rate),
    fill rate = E min(K, (X + d)⁺) / E K    for orders of K lots.
"""

import math

import numpy as np

from formulations import clock
from formulations.mdp.events import Floats, Integers
from formulations.mdp.model import Model
from heuristics.simulation.compiled import CompiledPolicy
from heuristics.simulation.replications import Replications

_REPLICATIONS, _TICKS = 8, 250_000  # about a million orders


def sampled_shifts(policy: CompiledPolicy, seconds: float | None = None) -> Integers:
    """The best d for each of the policy's products, from a fixed sample or `seconds` of it.

    Raises
    ------
    UnstablePolicyError
        If a backlog has run away by its end.
    """
    replications = Replications(policy, policy.hedging_point, 0, _REPLICATIONS)
    replications.count_to(replications.ticks + 1)  # compiling does not count as time used
    seen = replications.run_to(_TICKS, clock.now() + (math.inf if seconds is None else seconds))
    replications.refuse_runaway(int(seen.backlog.sum(axis=0).argmax()), is_last_chance=False)
    floors = np.array([product.min_fill_rate or 0.0 for product in policy.plant.products])
    return best_shifts(policy.model, seen.lowest, seen.times, floors)


def best_shifts(model: Model, lowest: Integers, times: Floats, floors: Floats) -> Integers:
    """For each stock the cheapest d at which its fill rate is at least its floor.

    `times[stock, k]` is the time that it spent at the level `lowest[stock] + k`.
    """
    stocks, orders = model.stocks, model.options[model.is_demand]
    margin, count = model.longest_order, len(times)
    empty = np.zeros((count, margin))
    shares = np.hstack([empty, times / times[0].sum(), empty])
    # Column c is for the shift that takes the level of that column to zero.
    above = shares[:, ::-1].cumsum(axis=1) - shares[:, ::-1]
    held, columns = above.cumsum(axis=1)[:, ::-1], np.arange(shares.shape[1])
    owed = held - (held[:, :1] - columns)
    demand, beyond = model.demand_rates[:, None], np.hstack([held, empty])
    short = np.tile(demand, len(columns))
    for rate, i, lots in orders[["rate", "source", "taken"]].tolist():
        short[i] -= rate * (held[i] - beyond[i, lots : lots + len(columns)])
    costs = stocks["holding_cost"] * held.T + stocks["backlog_cost"] * owed.T
    costs += stocks["shortage_cost"] * short.T
    costs[(short > (1 - floors[:, None] + 1e-9) * demand).T] = np.inf
    return np.where(demand[:, 0] > 0, margin - lowest - costs.argmin(axis=0), 0).astype(np.int32)
