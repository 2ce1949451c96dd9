"""Long-run averages of a policy: stock, service, conversions and the parts of the cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from formulations.mdp.events import Activity, Floats, Integers, Rule
from formulations.mdp.model import Model
from formulations.mdp.moves import MODE
from formulations.mdp.truncation import Decisions
from formulations.sums import dot


@dataclass(frozen=True, eq=False)
class Measures:
    """Averages in lots, whether computed exactly or simulated.

    Attributes
    ----------
    on_hand, backlog
        The mean positive and negative part of each stock.
    short
        For each stock, the lots per time unit that were ordered, accepted and not on hand.
    flows
        How often each option's transition happens, per time unit.
    distributions
        For each stock, its levels and the share of time at each.
    mode_shares
        The share of time in each mode, if the model has modes.
    """

    on_hand: Floats
    backlog: Floats
    short: Floats
    flows: Floats
    distributions: tuple[tuple[Integers, Floats], ...] = ()
    mode_shares: Floats | None = None

    def moved(self, model: Model, activity: Activity, end: str) -> Floats:
        """The lots per time unit that an activity moves, by its "source" or its "target"."""
        wanted = model.options["activity"] == activity
        lots = self.flows * np.maximum(model.options["taken"], 1)
        totals = np.bincount(model.options[end][wanted], lots[wanted], len(model.stocks))
        return totals.astype(np.float64)

    def fill_rates(self, model: Model) -> Floats:
        """The share of each stock's demand met at once; 1 where there is no demand."""
        served = self.moved(model, Activity.DEMAND, "source") - self.short
        demand = model.demand_rates
        return np.clip(np.divide(served, demand, np.ones(len(demand)), where=demand > 0), 0, 1)

    def costs(self, model: Model) -> dict[str, float]:
        """The parts of the average cost. Revenue is a negative cost."""
        parts = cost_parts(model, self.on_hand, self.backlog, self.short, self.flows)
        return {kind: float(cost) for kind, cost in parts.items()}

    def average_cost(self, model: Model) -> float:
        """The sum of the parts."""
        return model.base_cost + sum(self.costs(model).values())


def cost_parts(
    model: Model, on_hand: Floats, backlog: Floats, short: Floats, flows: Floats
) -> dict[str, Floats]:
    """The costs of the amounts that `Measures` has, which may come with a row for each run."""
    stocks, lumps = model.stocks, model.options["lump_cost"]
    finished = np.arange(len(stocks)) < model.num_products
    changes = model.options["activity"] == Activity.CHANGE_OVER
    accounts = {
        "holding": (on_hand, stocks["holding_cost"] * finished),
        "backorder": (backlog, stocks["backlog_cost"]),
        "lost_sales": (short, stocks["shortage_cost"]),
        "conversion": (flows, lumps * ~(model.is_demand | changes)),
        "changeover": (flows, lumps * changes),
        "wip_holding": (on_hand, stocks["holding_cost"] * ~finished),
        "revenue": (flows, lumps * model.is_demand),
    }
    return {kind: np.einsum("...i,i", *account) for kind, account in accounts.items()}


def running_rates(
    model: Model, states: Integers, decisions: Decisions
) -> Iterator[tuple[int, Floats]]:
    """Each option with its rate in each state under the policy."""
    for event in range(len(model.events)):
        yield from _event_rates(model, states, decisions, event)


def work_under_way(model: Model, states: Integers, choices: Integers) -> tuple[Integers, Integers]:
    """Each row, with each option that runs in it and is no order that the policy has to take."""
    running = np.zeros((len(states), len(model.options) + 1), bool)  # the last answers for NONE
    running[np.arange(len(states))[:, None], choices] = True
    running = running[:, :-1] & model.controlled
    for event in np.unique(model.event_of[~model.controlled & ~model.is_demand]).tolist():
        _, start, stop = model.events[event]
        running[:, start:stop] = model.uncontrolled_rates(states, event).T > 0
    running[:, model.forced_orders] = False
    rows, options = np.nonzero(running)
    return rows, options


def _event_rates(
    model: Model, states: Integers, decisions: Decisions, event: int
) -> Iterator[tuple[int, Floats]]:
    rule, start, stop = model.events[event]
    if rule == Rule.CHOICE:
        for option in range(start, stop):
            yield option, model.options["rate"][option] * decisions.shares(model, option)
    else:
        yield from enumerate(model.uncontrolled_rates(states, event), start)


def measure(model: Model, states: Integers, decisions: Decisions, time_shares: Floats) -> Measures:
    """The averages of a policy that spends `time_shares` of its time in `states`.

    The flows through instant options are left at zero, as they have no share of the time.
    """
    states = np.asfortranarray(states)
    flows, short = np.zeros(len(model.options)), np.zeros(len(model.stocks))
    for event, (rule, start, stop) in enumerate(model.events):
        if event == model.instant_event:
            continue
        if rule == Rule.CHOICE and not (decisions.mixed or model.is_demand[start:stop].any()):
            times = np.bincount(decisions.choices[:, event] + 1, time_shares, stop + 1)[1:]
            flows[start:stop] = model.options["rate"][start:stop] * times[start:stop]
            continue
        for option, rates in _event_rates(model, states, decisions, event):
            transitions = rates * time_shares
            flows[option] = transitions.sum()
            if model.is_demand[option]:
                source = model.options["source"][option]
                short[source] += dot(transitions, model.shortages(states, option))
    distributions = []
    for column in states.T[: len(model.stocks)]:
        shares = np.bincount(column - column.min(), time_shares).astype(np.float64)
        distributions.append((np.arange(len(shares), dtype=np.int32) + column.min(), shares))
    on_hand = np.array([np.maximum(levels, 0) @ shares for levels, shares in distributions])
    backlog = np.array([np.maximum(-levels, 0) @ shares for levels, shares in distributions])
    modes = None
    if model.num_modes:
        modes = np.bincount(states[:, MODE], time_shares, model.num_modes).astype(np.float64)
    return Measures(on_hand, backlog, short, flows, tuple(distributions), modes)
