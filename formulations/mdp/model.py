"""One description of a model, read by the linear program, the iteration and the simulator.

A state x counts the lots in each *stock*; a negative count is a backlog. Time costs

    base_cost + Σ_i holding_i · max(x_i, 0) + backlog_i · max(−x_i, 0)    per time unit.

An *option* is an exponential clock. When it rings, it takes `taken` lots from its source, adds
one lot to its target and pays its lump cost. It is *available* while x_source > source_above and
x_target < target_below. A demand also pays the stock's shortage cost for each lot that it does
not find on hand, and a stock that loses sales stops at zero.

An *event* is a group of options with a `Rule` that says which of the available ones run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]  # int32 for states and choices
Flags = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1  # no stock, no product, or no option chosen
UNLIMITED = 2**30


class Rule(IntEnum):
    """Which of an event's available options run."""

    ALL = 0  # every one
    CHOICE = 1  # the one that the policy picks, or none
    FIRST = 2  # the first in the list
    SHARED = 3  # every one, slowed so that they share the time in proportion to their weights


class Activity(IntEnum):
    """What an option means to the user."""

    DEMAND = 0
    MAKE = 1
    CONVERT = 2
    FINISH = 3
    MAKE_WIP = 4


class Stock(NamedTuple):
    """One coordinate of the state. Costs are per lot."""

    holding_cost: float
    backlog_cost: float = 0.0
    shortage_cost: float = 0.0
    loses_sales: bool = False


class Option(NamedTuple):
    """One exponential clock and what happens when it rings."""

    activity: Activity
    rate: float
    source: int = NONE
    taken: int = 0
    target: int = NONE
    lump_cost: float = 0.0
    source_above: int = -UNLIMITED
    target_below: int = UNLIMITED
    weight: float = 1.0


class Event(NamedTuple):
    """Options that compete for one resource. `label` is a short ASCII name for exported files."""

    label: str
    rule: Rule
    options: Sequence[Option]


def _record(kind: Any) -> np.dtype[Any]:
    codes = {float: "f8", bool: "?"}
    fields = [(name, codes.get(held, "i4")) for name, held in kind.__annotations__.items()]
    return np.dtype(fields, align=True)


STOCK = _record(Stock)
OPTION = _record(Option)
EVENT = np.dtype([("rule", "i4"), ("start", "i4"), ("stop", "i4")], align=True)


@dataclass(frozen=True, eq=False)
class Model:
    """Stocks and events as record arrays, which compiled code reads directly.

    The first `num_products` stocks are the plant's products, in order. Event e owns
    `options[events[e]["start"] : events[e]["stop"]]`. A policy is given as *choices*: an int32
    array with a row for each state and a column for each event, which holds the position in
    `options` of the chosen option, or NONE. Only columns of `Rule.CHOICE` events are read.
    """

    stocks: Records
    events: Records
    options: Records
    labels: tuple[str, ...]
    num_products: int
    base_cost: float = 0.0
    load: float = field(default=0.0, kw_only=True)  # the least utilisation that serves all backlog

    @classmethod
    def of(
        cls, stocks: Sequence[Stock], events: Sequence[Event], num_products: int, load: float = 0.0
    ) -> "Model":
        """Pack the lists into arrays. Events without options are left out."""
        events = [event for event in events if event.options]
        stops = np.cumsum([len(event.options) for event in events], dtype=int)
        spans = [
            (e.rule, stop - len(e.options), stop) for e, stop in zip(events, stops, strict=True)
        ]
        return cls(
            np.array([tuple(stock) for stock in stocks], STOCK),
            np.array(spans, EVENT),
            np.array([tuple(option) for event in events for option in event.options], OPTION),
            tuple(event.label for event in events),
            num_products,
            load=load,
        )

    @cached_property
    def event_of(self) -> Integers:
        """The event of each option."""
        sizes = self.events["stop"] - self.events["start"]
        return np.repeat(np.arange(len(self.events), dtype=np.int32), sizes)

    @cached_property
    def controlled(self) -> Flags:
        """Whether the policy decides on each option."""
        return self.events["rule"][self.event_of] == Rule.CHOICE

    @cached_property
    def is_demand(self) -> Flags:
        """Whether each option is a customer's order."""
        return self.options["activity"] == Activity.DEMAND

    @cached_property
    def forced_orders(self) -> Integers:
        """The options that are orders, and cannot be refused."""
        return np.flatnonzero(self.is_demand & ~self.controlled)

    @cached_property
    def is_flat(self) -> bool:
        """Whether at most two stocks have demand, so that wide margins cost few states."""
        return int(np.count_nonzero(self.demand_rates)) <= 2

    @cached_property
    def longest_order(self) -> int:
        """The most lots that one option takes."""
        return int(self.options["taken"].max(initial=1))

    @cached_property
    def most_running(self) -> int:
        """The most options that run at once under a policy that does not split its time."""
        return int((~self.controlled).sum() + (self.events["rule"] == Rule.CHOICE).sum())

    @cached_property
    def rate_range(self) -> tuple[float, float]:
        """The rates of the slowest and the fastest option."""
        rates = self.options["rate"]
        return float(rates.min(initial=np.inf)), float(rates.max(initial=0.0))

    @cached_property
    def demand_rates(self) -> Floats:
        """Lots demanded from each stock per time unit, rejected ones included."""
        orders = self.options[self.is_demand]
        lots = np.bincount(orders["source"], orders["rate"] * orders["taken"], len(self.stocks))
        return lots.astype(np.float64)

    def priced(self, served: Floats, held: Floats, converted: float) -> "Model":
        """The model with a price on each lot not served at once, held, or converted."""
        stocks, options = self.stocks.copy(), self.options.copy()
        stocks["shortage_cost"] += served
        stocks["holding_cost"] += held
        options["lump_cost"][options["activity"] == Activity.CONVERT] += converted
        # A rejected order is not served either: charge every order, and refund accepted ones.
        rejectable = self.is_demand & self.controlled
        charge = served[options["source"]] * options["taken"] * rejectable
        options["lump_cost"] -= charge
        base_cost = self.base_cost + float(charge @ options["rate"])
        return replace(self, stocks=stocks, options=options, base_cost=base_cost)

    def cost_rates(self, states: Integers) -> Floats:
        """The cost of time in each state."""
        held = np.maximum(states, 0) @ self.stocks["holding_cost"]
        return self.base_cost + held + np.maximum(-states, 0) @ self.stocks["backlog_cost"]

    def available(self, states: Integers, option: int) -> Flags:
        """In which of the states the option is available."""
        row = self.options[option]
        result = np.ones(len(states), dtype=bool)
        if row["source"] != NONE:
            result &= states[:, row["source"]] > row["source_above"]
        if row["target"] != NONE:
            result &= states[:, row["target"]] < row["target_below"]
        return result

    def after(self, states: Integers, options: Integers) -> Integers:
        """Where each state's own option leads. Not for orders that may be partly lost."""
        moved, chosen, every = states.copy(), self.options[options], np.arange(len(states))
        moved[every, chosen["source"]] -= chosen["taken"]
        moved[every, chosen["target"]] += chosen["target"] != NONE
        return moved

    def shortages(self, states: Integers, option: int) -> Integers:
        """The lots that the option demands and does not find on hand, in each state."""
        row = self.options[option]
        if row["activity"] != Activity.DEMAND:
            return np.zeros(len(states), np.int32)
        return row["taken"] - np.clip(states[:, row["source"]], 0, row["taken"])

    def lump_costs(self, states: Integers, option: int) -> Floats:
        """What the option pays when it rings in each state."""
        row = self.options[option]
        shortage_cost = self.stocks["shortage_cost"][row["source"]]
        return row["lump_cost"] + shortage_cost * self.shortages(states, option)

    def uncontrolled_rates(self, states: Integers, event: int) -> Floats:
        """The rates of an uncontrolled event's options: a row for each, a column for each state."""
        rule, start, stop = self.events[event]
        running = np.array([self.available(states, o) for o in range(start, stop)], dtype=float)
        if rule == Rule.FIRST:
            running *= running.cumsum(axis=0) == 1
        elif rule == Rule.SHARED:
            running *= self.options["weight"][start:stop, None]
            running /= np.maximum(running.sum(axis=0), np.finfo(float).tiny)
        return running * self.options["rate"][start:stop, None]
