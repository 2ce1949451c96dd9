"""Policy iteration for one product on a line with changeovers, on given nodes.

A move that ends between two nodes goes to one of them at random. A tiny rate of restarts from zero
stock gives every policy one recurrent class. Nothing here affects whether the bound holds.
"""

from typing import NamedTuple

import numpy as np

from formulations.mdp.events import Flags, Floats, Integers
from heuristics.banded import Band, bias_of, eliminate, stationary_of
from heuristics.bounds.changeovers.product import (
    IDLE,
    Decisions,
    Moves,
    PricedProduct,
    after_deciding,
    bellman,
    best_modes,
    following_modes,
)

_MOST_ROUNDS = 60
_RESTARTS = 1e-7  # in the time that demand takes to cross the nodes
_TOLERANCE = 1e-6  # of the cost


class Usage(NamedTuple):
    """A policy's priced cost, and its averages per time unit."""

    cost: float
    set_up: float
    changeovers: float
    on_hand: float
    backorders: float
    unserved: float
    sold: float
    bought: Floats  # by source
    at_edges: Floats  # the shares of time at the lowest and the highest node
    lowering: float  # how much of the cost was taken off for the gaps between nodes


class _Transitions(NamedTuple):
    """The chain of a policy. States are numbered by node, and then by mode."""

    sources: Integers
    targets: Integers
    rates: Floats
    fee_rates: Floats


class _Policy(NamedTuple):
    cost: float
    decisions: Decisions
    chain: _Transitions
    band: Band


class Iteration:
    """Improves tables in place. `lowering` is taken off the cost rate at each node."""

    def __init__(self, product: PricedProduct, moves: Moves, lowering: Floats) -> None:
        self.product, self.moves, self.lowering = product, moves, lowering
        pace = product.demand_rate + 1e-3 / product.lot_times[0]
        self.restart_rate = _RESTARTS * pace / float(moves.nodes[-1] - moves.nodes[0])
        self.reference = int(np.searchsorted(moves.nodes, 0)) * product.num_modes

    def run(
        self,
        table: Floats,
        barred: int | None,
        patience: int,
        first: tuple[Integers, Flags] | None = None,
    ) -> Usage:
        """The best policy that never chooses the mode `barred`, starting from the modes `first`.

        It stops after `patience` rounds that only improve states which are never visited.
        """
        product = self.product
        penalties = np.where(np.arange(product.num_modes) == barred, np.inf, 0.0)
        policy, stalled = (
            self._evaluate(table, *(first or best_modes(product, table + penalties))),
            0,
        )
        for _ in range(_MOST_ROUNDS + patience):
            before = policy
            policy = self._evaluate(table, *best_modes(product, table + penalties), before)
            stalled = (
                stalled + 1 if policy.cost > before.cost - _TOLERANCE * abs(before.cost) else 0
            )
            if policy is before or stalled > patience:
                break
        return self._usage(policy)

    def _evaluate(
        self, table: Floats, modes: Integers, enters: Flags, last: _Policy | None = None
    ) -> _Policy:
        """Make the table that of the policy with these modes. Give `last` back if it is as good."""
        product, cost = self.product, last.cost if last else 0.0
        table -= table.flat[self.reference]
        decisions = bellman(
            product, self.moves, table, after_deciding(product, table, modes, enters)
        )
        residuals = decisions.cost_and_drift - self.lowering[:, None] - cost
        residuals -= self.restart_rate * table
        rounding = 1e-14 * np.abs(table).max() * (decisions.phase_rates.max() + 1)
        if last and np.abs(residuals).max() <= _TOLERANCE * abs(cost) + rounding:
            return last
        chain = _transitions(product, self.moves, decisions, modes, enters)
        steps = chain.targets - chain.sources
        below = -int(steps.min(initial=0))
        width = below + steps.max(initial=0) + 1
        rates = np.bincount(chain.sources * width + below + steps, chain.rates, table.size * width)
        restarts = np.full(table.size, self.restart_rate)
        band = eliminate(
            np.asarray(rates, float).reshape(-1, width), below, restarts, self.reference
        )
        shift, changes = bias_of(band, residuals.ravel())
        table += changes.reshape(table.shape)
        return _Policy(cost + shift, decisions, chain, band)

    def _usage(self, policy: _Policy) -> Usage:
        product, nodes = self.product, self.moves.nodes
        weights = stationary_of(policy.band, np.zeros(len(policy.band.pivots)), 1.0)
        stationary = weights.reshape(len(nodes), -1) / weights.sum()
        by_node = stationary.sum(axis=1)
        lot_values = policy.decisions.lot_values
        buying = [stationary[lot_values > price].sum() for price in product.buying_prices]
        return Usage(
            policy.cost,
            set_up=stationary[:, IDLE : product.after_lot].sum(),
            changeovers=float(stationary.flat[policy.chain.sources] @ policy.chain.fee_rates),
            on_hand=by_node @ np.maximum(nodes, 0),
            backorders=by_node @ np.maximum(-nodes, 0),
            unserved=by_node @ self.moves.unserved,
            sold=(stationary * policy.decisions.selling_rates).sum(),
            bought=product.buying_rates * buying,
            at_edges=by_node[[0, -1]],
            lowering=float(by_node @ self.lowering),
        )


def _transitions(
    product: PricedProduct, moves: Moves, decisions: Decisions, modes: Integers, enters: Flags
) -> _Transitions:
    here, more, fewer, ordered = moves.entries
    same, following = np.arange(product.num_modes), following_modes(product)
    ends_lot = same == product.after_lot - 1
    kinds = [
        (ordered, np.ones(modes.shape), same),
        (here, decisions.phase_rates * ~ends_lot, following),
        (more, decisions.phase_rates * ends_lot, following),
        (more, decisions.buying_rates, same),
        (fewer, decisions.selling_rates, same),
    ]
    parts = []
    for (rows, columns, weights), rates, arrivals in kinds:
        entry, mode = rates[rows].nonzero()
        row, column, arrival = rows[entry], columns[entry], arrivals[mode]
        flows = weights[entry] * rates[row, mode]
        targets = column * len(same) + modes[column, arrival]
        parts.append((row * len(same) + mode, targets, flows, flows * enters[column, arrival]))
    return _Transitions(*map(np.concatenate, zip(*parts, strict=True)))
