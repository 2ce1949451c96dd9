"""A model cut down to a finite set of states.

A controlled option that would leave the set is forbidden. An order that would leave it is
dropped, and pays a *boundary penalty* in place of the cost that it would have caused. Too little
would send the policy there on purpose, so the penalty is the order's marginal cost in a queue that
pays backlog costs on the whole shortfall y = max(centre − x, 0) and serves in order of b·μ:

    penalty for one lot of i = fixed_i + Σ_j slope_ij · y_j,
    slope_ij = Σ_{k ≥ rank of i and of j} (b_k μ_k − b_{k+1} μ_{k+1}) / (μ_i μ_j (1 − ρ_k)),

where ρ_k is the load of the first k products. That is more than the plant itself would pay. On
a line with changeovers the lot also waits for a round of them, and for a run that repays its own.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers, Records, Rule
from formulations.mdp.jobs import changeovers_into, lot_times
from formulations.mdp.model import Model

OUTSIDE = -1  # the option leads out of the set
OFF = -2  # the option cannot run in this state


class BoundaryPenalty(NamedTuple):
    """The terms of the penalty for a dropped order, already multiplied by `safety_factor`."""

    centre: Integers
    fixed: Floats
    slope: Floats
    safety_factor: float


def boundary_penalty(model: Model, centre: Integers, safety_factor: float = 1.0) -> BoundaryPenalty:
    """The penalty around `centre`, where the policy idles."""
    fixed, slope = _penalty_terms(model)
    return BoundaryPenalty(
        centre.astype(np.int32), safety_factor * fixed, safety_factor * slope, safety_factor
    )


@lru_cache(maxsize=1)
def _penalty_terms(model: Model) -> tuple[Floats, Floats]:
    stocks, count = model.stocks, len(model.stocks)
    work = lot_times(model)
    waits = np.flatnonzero((stocks["backlog_cost"] > 0) & (work > 0))
    urgency = stocks["backlog_cost"][waits] / work[waits]
    if (model.events["rule"] == Rule.SHARED).any() and len(waits):
        urgency[:] = urgency.max()  # a shared line delays every product alike
    order = np.argsort(-urgency, kind="stable")
    steps = -np.diff(urgency[order], append=0.0)
    slope, ahead, idle = np.zeros((count, count)), np.zeros(count), 1.0
    # Products that lose sales may be served first, though not if that would swamp the line.
    spare = 1 - float((work * model.demand_rates) @ stocks["loses_sales"])
    least_idle = (1 - model.load) / (2 if spare == 1 else 8)
    for i, step in zip(waits[order], steps, strict=True):
        ahead[i] = work[i]
        idle = max(spare - float(ahead @ model.demand_rates), least_idle)
        slope += np.outer(ahead, ahead) * step / idle
    # Every order that arrives during the extra busy time may go short as well.
    shortage_rate = stocks["shortage_cost"] @ model.demand_rates
    fixed = stocks["shortage_cost"] + shortage_rate * work / idle
    if model.num_modes:
        times, costs = changeovers_into(model)
        rates = stocks["backlog_cost"]
        gathering = np.sqrt(2 * costs * rates / np.maximum(model.demand_rates, 1e-300))
        fixed += rates * times.sum() / idle + np.minimum(gathering, costs)
    return fixed, slope


class Tables(NamedTuple):
    """A truncation as compiled code reads it."""

    stocks: Records
    events: Records
    options: Records
    states: Integers
    successors: Integers


@dataclass(frozen=True, eq=False)
class Truncation:
    """The states kept, and where each option leads from each of them.

    `successors[state, option]` is the position of the next state, or OUTSIDE, or OFF.
    `full_penalty_rates` are each state's penalties per time unit. A bias has shown that their
    `waived_shares` are too much, and their `uncertain_shares` may still be wrong.
    """

    model: Model
    states: Integers
    successors: Integers
    penalty: BoundaryPenalty
    full_penalty_rates: Floats
    waived_shares: Floats
    uncertain_shares: Floats

    @cached_property
    def tables(self) -> Tables:
        """The arrays for kernels, in which an event that takes no time has no options."""
        model, events = self.model, self.model.events.copy()
        if model.instant_event != NONE:
            events[model.instant_event] = (Rule.ALL, 0, 0)
        return Tables(model.stocks, events, model.options, self.states, self.successors)

    @cached_property
    def instant_tables(self) -> Tables:
        """The same for that event alone, at a rate of 1, so that values are per visit."""
        model, options = self.model, self.model.options.copy()
        events = np.zeros_like(model.events)
        events[model.instant_event] = model.events[model.instant_event]
        options["rate"][model.is_instant] = 1.0
        return self.tables._replace(events=events, options=options)

    @cached_property
    def cost_rates(self) -> Floats:
        """What each state pays per time unit before lump costs, penalties included."""
        return self.model.cost_rates(self.states) + self.penalty_rates

    @cached_property
    def penalty_rates(self) -> Floats:
        """What each state pays per time unit for dropped orders."""
        return self.full_penalty_rates * (1 - self.waived_shares)

    @cached_property
    def uncertain_rates(self) -> Floats:
        """How far `penalty_rates` may be from the true cost of the dropped orders."""
        return self.full_penalty_rates * (
            self.uncertain_shares + 1 - 1 / max(1.0, self.penalty.safety_factor)
        )


@dataclass(frozen=True, eq=False)
class Decisions:
    """A policy on a list of states.

    `choices` has the option chosen for each state and event. In the few states where the policy
    splits its time, `mixed[state]` gives each controlled option's share, and overrides `choices`.
    """

    choices: Integers
    mixed: dict[int, Floats] = field(default_factory=dict)

    def shares(self, model: Model, option: int) -> Floats:
        """The share of each state's time for which a controlled option runs."""
        shares = (self.choices[:, model.event_of[option]] == option).astype(np.float64)
        for state, split in self.mixed.items():
            shares[state] = split[option]
        return shares


def idle_choices(model: Model, count: int) -> Integers:
    """Choices that run nothing, for `count` states."""
    return np.full((count, len(model.events)), NONE, np.int32)
