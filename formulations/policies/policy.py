"""Policies: what to do in each state, in the user's names and pieces."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import NONE, Activity, Floats, Integers
from formulations.mdp.measures import running_rates
from formulations.mdp.model import Model
from formulations.mdp.truncation import Decisions
from formulations.plant import Plant

_FARTHEST = 10**8  # lots; any state beyond acts like one here


class Convert(NamedTuple):
    """Turn `source` into `target`."""

    source: str
    target: str


@dataclass(frozen=True)
class Action:
    """What to do now.

    Attributes
    ----------
    produce
        The product to make, or with two echelons to finish; None to idle.
    convert
        The conversions to run.
    finish, make_wip, accept
        With two echelons: all products to finish; the stocks to make WIP for ("wip", or products'
        names if each has its own); and for each product the order sizes to accept, in lots.
    split
        Where the policy divides its time, as static production and service limits make it do:
        each such activity with its share. The other fields then give the largest share.
    """

    produce: str | None = None
    convert: tuple[Convert, ...] = ()
    finish: tuple[str, ...] = ()
    make_wip: tuple[str, ...] = ()
    accept: Mapping[str, tuple[int, ...]] | None = None
    split: Mapping[str, float] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The action as JSON fields."""
        fields: dict[str, Any] = {
            "produce": self.produce,
            "convert": [{"from": source, "to": target} for source, target in self.convert],
        }
        if self.accept is not None:
            accept = {name: list(sizes) for name, sizes in self.accept.items()}
            fields |= {
                "finish": list(self.finish),
                "make_wip": list(self.make_wip),
                "accept": accept,
            }
        return fields | ({"split": dict(self.split)} if self.split else {})

    def __str__(self) -> str:
        if self.accept is None:
            lines = [f"Make {self.produce}." if self.produce else "Leave the line idle."]
        else:
            lines = [
                f"Make WIP{'' if name == 'wip' else ' for ' + name}." for name in self.make_wip
            ]
            lines = lines or ["Leave the line idle."]
            lines += [f"Finish {name}." for name in self.finish]
            lines += [
                f"Accept orders for {name} of {', '.join(map(str, sizes))} lot(s)."
                if sizes
                else f"Reject orders for {name}."
                for name, sizes in self.accept.items()
            ]
        lines += [f"Convert {source} into {target}." for source, target in self.convert]
        shares = ", ".join(f"{what} {share:.0%}" for what, share in self.split.items())
        return "\n".join(lines + [f"In this state, split the time: {shares}."] * bool(shares))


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

    def decide(
        self, stock: Mapping[str, float], wip: float | Mapping[str, float] | None = None
    ) -> Action:
        """The action for a net stock in pieces, which is rounded to the nearest lot.

        Parameters
        ----------
        stock
            Every product's pieces on hand, negative for backorders.
        wip
            With two echelons, the semi-finished pieces: by product if each has its own stock.
        """
        pieces = self._by_product(stock, "stock") + self._wip_pieces(wip)
        for product, held in zip(self.plant.products, pieces, strict=False):
            if held < 0 and product.loses_sales:
                raise InputError(
                    f"the stock of {product.name!r} is {held:g}, but its unmet demand is lost, "
                    "so it has no backorders. Give 0 or more."
                )
        lots = [max(-_FARTHEST, min(_FARTHEST, p / self.plant.lot_size)) for p in pieces]
        states = np.array([[math.floor(count + 0.5) for count in lots]], np.int32)
        rates = np.array(
            [rate[0] for _, rate in running_rates(self.model, states, self.decisions(states))]
        )
        shares = rates / self.model.options["rate"]
        # Rounding up must not promise a conversion of stock that is not there.
        options = self.model.options
        lacking = np.array(lots)[options["source"]] < 1 - 1e-9
        shares[lacking & (options["source_above"] >= 0)] = 0.0
        return self._action(shares)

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

    def _action(self, shares: Floats) -> Action:
        model, names = self.model, self.plant.names
        separate = len(model.stocks) > len(names) + 1
        stocks = [*names, *(names if separate else ["wip"])]
        main: dict[int, list[np.void]] = {activity: [] for activity in Activity}
        for _, start, stop in model.events:
            best = start + int(shares[start:stop].argmax())
            if shares[best] >= 1 - shares[start:stop].sum() and shares[best] > 0:
                main[model.options["activity"][best]].append(model.options[best])
        made = [names[option["target"]] for option in main[Activity.MAKE] + main[Activity.FINISH]]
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
            {_describe(model.options[o], stocks): float(shares[o]) for o in partial},
        )


def _describe(option: np.void, stocks: list[str]) -> str:
    source, target = (
        stocks[option[end]] if option[end] != NONE else "" for end in ("source", "target")
    )
    return {
        Activity.DEMAND: f"accept {option['taken']} lot(s) of {source}",
        Activity.MAKE: f"make {target}",
        Activity.CONVERT: f"convert {source} into {target}",
        Activity.FINISH: f"finish {target}",
        Activity.MAKE_WIP: f"make WIP ({target})",
    }[Activity(option["activity"])]
