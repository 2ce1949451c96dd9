"""The optimality equation on a plain box, written without any of the package's machinery."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def solve_box(plant, depth, top):
    """The optimal cost, and the bias by state, on the box from -depth to top in each product.

    An order that would leave the box stays at its side and pays far more than it would cost.
    """
    products = plant.products
    sides = [range(0 if p.loses_sales else -depth, top + 1) for p in products]
    states = np.array(list(itertools.product(*sides)))
    count, low, shape = len(states), states.min(axis=0), [len(side) for side in sides]
    unit, every = np.eye(len(products), dtype=int), np.arange(len(states))

    def move(shift):
        moved = np.clip(states + shift, low, top)
        return np.ravel_multi_index((moved - low).T, shape), (moved == states + shift).all(axis=1)

    costs, fixed = np.zeros(count), []
    for i, p in enumerate(products):
        level, sizes = states[:, i], p.order_sizes or {1: 1.0}
        costs += p.holding_cost * level.clip(0) + (p.backorder_cost or 0) * (-level).clip(0)
        for size, chance in sizes.items():
            rate = max(p.demand_rate, 1e-10) * chance / sum(k * q for k, q in sizes.items())
            # (a trickle of demand keeps every policy to one recurrent class)
            price = p.lost_sale_cost if p.loses_sales else 20 * depth * p.backorder_cost
            costs += rate * price * (low[i] - level + size).clip(0)
            fixed.append((move(-size * unit[i])[0], np.full(count, rate)))
    # Each event is a list of (next state, rate, lump), and starts with idling.
    idle = (every, np.zeros(count), 0.0)
    events = [
        [idle]
        + [
            (to, ok * p.production_rate, 0.0)
            for p, (to, ok) in zip(products, map(move, unit), strict=True)
        ]
    ]
    for source in range(len(products)):
        events.append([idle])
        for (i, j), (rate, cost) in plant.pairs.items():
            if i == source:
                to, ok = move(unit[j] - unit[i])
                events[-1].append(
                    (to, rate * (ok & ((states[:, i] > 0) | (not plant.source_needs_stock))), cost)
                )
    bias, picks = 1e-3 * (states**2).sum(axis=1), [np.zeros(count, int) for _ in events]
    gain = None
    for _ in range(200):
        moves, total, changed = list(fixed), costs.copy(), False
        for event, pick in zip(events, picks, strict=True):
            values = np.array([rate * (bias[to] - bias + lump) for to, rate, lump in event])
            better = values.min(axis=0) < values[pick, every] - 1e-9 - 1e-12 * np.abs(bias)
            pick[better], changed = values.argmin(axis=0)[better], changed or better.any()
            for k, (to, rate, lump) in enumerate(event):
                moves.append((to, rate * (pick == k)))
                total += rate * (pick == k) * lump
        if not changed and gain is not None:
            return gain, dict(zip(map(tuple, states.tolist()), bias, strict=True))
        flows = sum(
            sparse.coo_array((rate, (every, to)), shape=(count, count)) for to, rate in moves
        )
        origin = int(np.abs(states).sum(axis=1).argmin())
        matrix = (sparse.diags_array(flows.sum(axis=1)) - flows).tolil()
        matrix[:, origin] = 1.0
        bias = spsolve(matrix.tocsc(), total)
        gain, bias[origin] = bias[origin], 0.0
    raise AssertionError("the oracle did not converge")
