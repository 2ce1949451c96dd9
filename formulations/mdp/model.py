"""One description of a model, read by the linear program, the iteration and the simulator.

A state x counts the lots in each *stock*; a negative count is a backlog. It may also hold a *mode*,
such as what the line is set up for: one of a few numbers, which is no stock. Time costs

    base_cost + Σ_i holding_i · max(x_i, 0) + backlog_i · max(−x_i, 0)    per time unit.

An *option* is a transition at an exponential rate; `moves` defines its guards, effect and cost. An
*event* is a group of options with a `Rule` that says which of the available ones run.

An *instant* option is a decision that takes no time. It changes only the mode, to one that has no
instant option. Where the policy chooses one, it is taken at once and nothing else runs first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from formulations.mdp import moves
from formulations.mdp.events import (
    EVENT,
    INSTANT,
    NONE,
    OPTION,
    STOCK,
    Activity,
    Event,
    Flags,
    Floats,
    Integers,
    Records,
    Rule,
    Stock,
)
from formulations.mdp.rules import check_model
from formulations.sums import row_dots

_EVERY = slice(None)


@dataclass(frozen=True, eq=False)
class Model:
    """Stocks and events as record arrays, which compiled code reads directly.

    The first `num_products` stocks are the plant's products, in order. A state has a column for
    each stock, and a last one for the mode if `num_modes` is above 0. Event e owns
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
    num_modes: int = field(default=0, kw_only=True)

    @classmethod
    def of(
        cls,
        stocks: Sequence[Stock],
        events: Sequence[Event],
        num_products: int,
        load: float = 0.0,
        num_modes: int = 0,
    ) -> "Model":
        """Pack the lists into arrays. Events without options are left out.

        Raises
        ------
        InputError
            If an option breaks one of the rules in `formulations.mdp.rules`.
        """
        events = [event for event in events if event.options]
        check_model(stocks, events, num_products, num_modes)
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
            num_modes=num_modes,
        )

    @property
    def width(self) -> int:
        """The columns of a state."""
        return len(self.stocks) + (self.num_modes > 0)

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
    def is_instant(self) -> Flags:
        """Whether each option takes no time."""
        return self.options["rate"] == INSTANT

    @cached_property
    def instant_event(self) -> int:
        """The event whose options take no time, or NONE."""
        return int(self.event_of[self.is_instant].max(initial=NONE))

    @cached_property
    def is_demand(self) -> Flags:
        """Whether each option is a customer's order."""
        return self.options["activity"] == Activity.DEMAND

    @cached_property
    def forced_orders(self) -> Integers:
        """The options that are orders, and that the policy cannot refuse."""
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
        """The rates of the slowest and the fastest option that takes time."""
        rates = self.options["rate"][~self.is_instant]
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
        base_cost = self.base_cost + float(charge[rejectable] @ options["rate"][rejectable])
        return replace(self, stocks=stocks, options=options, base_cost=base_cost)

    def cost_rates(self, states: Integers) -> Floats:
        """The cost of time in each state."""
        levels = states[:, : len(self.stocks)]
        held = row_dots(np.maximum(levels, 0), self.stocks["holding_cost"])
        return self.base_cost + held + row_dots(np.maximum(-levels, 0), self.stocks["backlog_cost"])

    def available(self, states: Integers, option: int) -> Flags:
        """In which of the states the option is available."""
        return moves.is_available(self.options[option], states, _EVERY)

    def after(self, states: Integers, options: Integers) -> Integers:
        """Where each state's own option leads."""
        moved = states.copy()
        moves.move(self.options[options], self.stocks, moved, np.arange(len(states)))
        return moved

    def shortages(self, states: Integers, option: int) -> Integers:
        """The lots that the option demands and does not find on hand, in each state."""
        record = self.options[option]
        return moves.lots_short(record, states[:, record["source"]])

    def lump_costs(self, states: Integers, option: int) -> Floats:
        """What the option's transition pays in each state."""
        record = self.options[option]
        return moves.lump_cost(record, self.stocks, states[:, record["source"]])

    def uncontrolled_rates(self, states: Integers, event: int) -> Floats:
        """The rates of an uncontrolled event's options: a row for each, a column for each state."""
        record, options = self.events[event], self.options
        shared = record["rule"] == Rule.SHARED
        weight = moves.available_weight(record, options, states, _EVERY) if shared else 0.0
        return np.array(
            [
                options["rate"][o] * moves.time_share(record, options, o, states, _EVERY, weight)
                for o in range(record["start"], record["stop"])
            ]
        )
