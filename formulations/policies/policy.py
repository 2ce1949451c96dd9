"""Policies: what to do in each state, in the user's names and pieces."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import NONE, Activity, Floats, Integers, Rule
from formulations.mdp.model import Model
from formulations.mdp.moves import MODE, is_available, whole_lots
from formulations.mdp.truncation import Decisions
from formulations.plant import Plant
from formulations.plant.changeovers import supplied_products
from formulations.policies.action import Action as Action, Convert as Convert

_FARTHEST = 10**8  # lots; any state beyond acts like one here
_SUPPLY = (Activity.MAKE, Activity.FINISH, Activity.START_LOT, Activity.CHANGE_OVER)


class Policy(ABC):
    """A rule that gives an action in every state of a plant."""

    name: str
    plant: Plant
    model: Model

    @abstractmethod
    def choose(self, states: Integers) -> Integers:
        """The choices (see `formulations.mdp.model.Model`) for states in lots, one a row."""

    def decisions(self, states: Integers) -> Decisions:
        """The choices, with the split of time wherever the policy randomises."""
        return Decisions(self.choose(states))

    def shares(self, states: Integers) -> Floats:
        """The share of the time for which each option runs: a row a state, a column an option."""
        model, decisions = self.model, self.decisions(states)
        rows = np.arange(len(states))[:, None]
        shares = np.zeros((len(states), len(model.options) + 1))  # the last column takes NONE
        shares[rows, decisions.choices[:, model.events["rule"] == Rule.CHOICE]] = 1.0
        for row, split in decisions.mixed.items():
            shares[row, :-1] = split
        for event, (rule, start, stop) in enumerate(model.events.tolist()):
            options = model.options[start:stop]
            if rule == Rule.ALL:
                shares[:, start:stop] = is_available(options, states, rows)
            elif rule != Rule.CHOICE:
                shares[:, start:stop] = model.uncontrolled_rates(states, event).T / options["rate"]
        return shares[:, :-1]

    def decide(
        self,
        stock: Mapping[str, float],
        wip: float | Mapping[str, float] | None = None,
        *,
        set_up_for: str | None = None,
    ) -> Action:
        """The action for a net stock in pieces.

        Parameters
        ----------
        stock
            Every product's pieces on hand, negative for backorders.
        wip
            With two echelons, the semi-finished pieces: by product if each has its own stock.
        set_up_for
            On a line with changeovers, the product that it is set up for. The line is taken to be
            free: a lot or a changeover that has begun is finished first.
        """
        state = self.state_of(stock, wip, set_up_for=set_up_for)
        shares, options = self._acting_shares(state[None])[0], self.model.options
        # Rounding up must not promise a conversion of stock that is not there.
        lacking = np.array(self._lots(stock, wip))[options["source"]] < 1 - 1e-9
        shares[lacking & (options["source_above"] >= 0)] = 0.0
        return self._action(shares, set_up_for=self._set_up(set_up_for))

    def actions(self, states: Integers) -> list[Action]:
        """The action in each of the model's states. A busy line's names no set-up."""
        names, found = self.plant.names, dict[tuple[bytes, int], Action]()
        modes = states[:, MODE].tolist() if self.model.num_modes else [len(names)] * len(states)
        actions = []
        for shares, mode in zip(self._acting_shares(states), modes, strict=True):
            if (key := (shares.tobytes(), mode)) not in found:
                found[key] = self._action(shares, names[mode] if mode < len(names) else None)
            actions.append(found[key])
        return actions

    def _acting_shares(self, states: Integers) -> Floats:
        """Where the line starts a job at once, the conversions are those of the state it enters."""
        model, shares = self.model, self.shares(states)
        rows, started = np.nonzero(model.is_instant & (shares > 0.5))
        if len(rows):
            converts = model.options["activity"] == Activity.CONVERT
            busy = self.shares(model.after(states[rows], started))
            shares[rows] = np.where(converts, busy, shares[rows])
        return shares

    def state_of(
        self,
        stock: Mapping[str, float],
        wip: float | Mapping[str, float] | None = None,
        *,
        set_up_for: str | None = None,
    ) -> Integers:
        """The model's state for the arguments of `decide`: stocks in whole lots, and mode."""
        state = [whole_lots(count) for count in self._lots(stock, wip)]
        if (set_up := self._set_up(set_up_for)) is not None:
            state.append(self.plant.names.index(set_up))
        return np.array(state, np.int32)

    def _lots(self, stock: Any, wip: Any) -> list[float]:
        pieces = self._by_product(stock, "stock") + self._wip_pieces(wip)
        for product, held in zip(self.plant.products, pieces, strict=False):
            if held < 0 and product.loses_sales:
                raise InputError(
                    f"the stock of {product.name!r} is {held:g}, but its unmet demand is lost, "
                    "so it has no backorders. Give 0 or more."
                )
        return [max(-_FARTHEST, min(_FARTHEST, p / self.plant.lot_size)) for p in pieces]

    def _set_up(self, name: str | None) -> str | None:
        """The set-up, or None on a line where it plays no part."""
        names = self.plant.names
        if name is not None:
            checks.one_of(name, names, "product to be set up for,")
        if not self.model.num_modes:
            return None
        if name is None and len(names) > 1:
            raise InputError(
                "the line has changeovers, so the advice depends on its set-up. Name the product "
                f"that it made last with --set-up-for, or in Python set_up_for={names[0]!r}."
            )
        return name or names[0]

    def _by_product(self, given: Any, what: str) -> list[float]:
        if not isinstance(given, Mapping):
            raise InputError(f"{what} is {given!r}. Give a mapping from product to pieces.")
        for name in given:
            checks.one_of(name, self.plant.names, "product")
        return [checks.number(given.get(n), f"the {what} of {n!r}") for n in self.plant.names]

    def _wip_pieces(self, wip: Any) -> list[float]:
        if self.plant.wip is None:
            if wip is not None:
                raise InputError("this plant has no semi-finished stock. Leave wip out.")
            return []
        given = self._by_product(wip, "wip") if self.plant.wip.stock == "separate" else [wip]
        return [checks.number(pieces, "wip", at_least=0) for pieces in given]

    def _action(self, shares: Floats, set_up_for: str | None) -> Action:
        model, names = self.model, self.plant.names
        options = model.options.copy()
        options["target"] = supplied_products(self.plant, model)
        separate = len(model.stocks) > len(names) + 1
        stocks = [*names, *(names if separate else ["wip"])]
        main: dict[int, list[np.void]] = {activity: [] for activity in Activity}
        for _, start, stop in model.events:
            best = start + int(shares[start:stop].argmax())
            if shares[best] >= 1 - shares[start:stop].sum() and shares[best] > 0:
                main[options["activity"][best]].append(options[best])
        made = [names[option["target"]] for activity in _SUPPLY for option in main[activity]]
        orders = main[Activity.DEMAND]
        accept = {
            name: tuple(int(order["taken"]) for order in orders if order["source"] == i)
            for i, name in enumerate(names)
        }
        partial = np.flatnonzero((shares > 1e-9) & (shares < 1 - 1e-9))
        return Action(
            made[0] if made else None,
            tuple(Convert(names[o["source"]], names[o["target"]]) for o in main[Activity.CONVERT]),
            tuple(made) if self.plant.wip else (),
            tuple(stocks[option["target"]] for option in main[Activity.MAKE_WIP]),
            accept if self.plant.wip else None,
            {_describe(options[o], stocks): float(shares[o]) for o in partial},
            set_up_for=set_up_for,
        )


def _describe(option: np.void, stocks: list[str]) -> str:
    source, target = (
        stocks[option[end]] if option[end] != NONE else "" for end in ("source", "target")
    )
    return {
        Activity.DEMAND: f"accept {option['taken']} lot(s) of {source}",
        Activity.MAKE: f"make {target}",
        Activity.START_LOT: f"make {target}",
        Activity.CHANGE_OVER: f"change over to {target}",
        Activity.CONVERT: f"convert {source} into {target}",
        Activity.FINISH: f"finish {target}",
        Activity.MAKE_WIP: f"make WIP ({target})",
    }[Activity(option["activity"])]
