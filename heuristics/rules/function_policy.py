"""A Python function of the stock as a policy."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import NONE, Activity, Integers
from formulations.mdp.moves import MODE, is_available
from formulations.mdp.truncation import idle_choices
from formulations.plant import Plant
from formulations.plant.changeovers import line_modes
from formulations.plant.events import build_model
from formulations.policies.policy import Action, Policy
from heuristics.rules.line import Line

_FIELDS = ("produce", "convert", "finish", "make_wip", "accept")


class FunctionPolicy(Policy):
    """The policy `function(stock)`, `function(stock, wip)` or `function(stock, set_up_for)`.

    The arguments are those of `Policy.decide`. The function returns the name of the product to
    make, None to idle, an `Action`, or a mapping with an action's fields. It has to give the same
    answer for the same stock, as answers are remembered. What it asks for but cannot be done for
    lack of stock, or of room for WIP, waits.

    On a line with changeovers `set_up_for` is optional. It names the product that the line is set
    up for, makes or changes to. Another product starts a changeover, once the line is free.
    """

    def __init__(self, plant: Plant, function: Callable[..., Any], name: str | None = None) -> None:
        self.plant, self.model, self.function = plant, build_model(plant), function
        self.name = name or getattr(function, "__name__", "function")
        self._set_ups = [mode.product for mode in line_modes(plant)]
        forms = [("stock", "wip")] if plant.wip else [("stock",)]
        forms = [("stock", "set_up_for"), *forms] if self._set_ups else forms
        fitting = [form for form in forms if _takes(function, form)]
        if not fitting:
            raise InputError(
                f"policy {self.name!r} has the wrong arguments. Define it as "
                f"decide({', '.join(forms[0])})."
            )
        self._takes_set_up = "set_up_for" in fitting[0]
        self._starts = Line(plant, self.model).starts if self._set_ups else None
        self._position = {name: k for k, name in enumerate(plant.names)}
        self._options = {}
        meanings = self.model.options[["activity", "source", "taken", "target"]].tolist()
        for option, (activity, source, taken, target) in enumerate(meanings):
            ends = {Activity.CONVERT: (source, target), Activity.DEMAND: (source, taken)}
            self._options[(activity, *ends.get(activity, (target,)))] = option

    def choose(self, states: Integers) -> Integers:
        """Call the function for each state."""
        model, names = self.model, self.plant.names
        choices = idle_choices(model, len(states))
        for row, lots in zip(choices, states.tolist(), strict=True):
            pieces = [count * self.plant.lot_size for count in lots[: len(model.stocks)]]
            arguments: list[Any] = [dict(zip(names, pieces, strict=False))]
            if self.plant.wip:
                wip, separate = pieces[len(names) :], self.plant.wip.stock == "separate"
                arguments.append(dict(zip(names, wip, strict=True)) if separate else wip[0])
            if self._takes_set_up:
                arguments.append(names[self._set_ups[lots[MODE]]])
            try:
                self._fill(row, np.array([lots]), self._answer(arguments))
            except InputError as error:
                stock = dict(zip(names, pieces, strict=False))
                raise InputError(f"policy {self.name!r} at stock {stock}: {error}") from error
        return choices

    def _answer(self, arguments: list[Any]) -> Mapping[str, Any]:
        try:
            answer = self.function(*arguments)
        except Exception as error:
            raise InputError(f"it raised {type(error).__name__}: {error}") from error
        if answer is None or isinstance(answer, str):
            return {"produce": answer}
        if isinstance(answer, Action) and not answer.split:
            return vars(answer)
        if not isinstance(answer, Mapping):
            raise InputError(
                f"it returned {answer!r}. Return a product's name, None, or a substock.Action "
                "without a split."
            )
        for key in answer:
            checks.one_of(key, _FIELDS, "field")
        return answer

    def _fill(self, row: Integers, state: Integers, answer: Mapping[str, Any]) -> None:
        for key, what in self._wishes(answer):
            option = self._options.get(key)
            if self._starts is not None and key[0] == Activity.MAKE:
                if state[0, MODE] >= len(self._starts):
                    continue  # the line is busy
                option = self._starts[state[0, MODE], key[1]]
            if option is None or option == NONE:
                raise InputError(f"the plant cannot {what}. Leave that out.")
            if not is_available(self.model.options[option], state, 0):
                continue
            event = self.model.event_of[option]
            if row[event] not in (NONE, option):
                raise InputError(
                    f"it asks to {what} while that resource is busy. A source converts into one "
                    "target at a time, and a shared finisher finishes one product."
                )
            row[event] = option

    def _wishes(self, answer: Mapping[str, Any]) -> Iterable[tuple[tuple[int, ...], str]]:
        plant, made = self.plant, answer.get("produce")
        for name in ([] if made is None else [made]) + _listed(answer, "finish"):
            activity = Activity.FINISH if plant.wip else Activity.MAKE
            yield (activity, self._find(name)), f"make {name!r}"
        for pair in _listed(answer, "convert"):
            ends = (pair.get("from"), pair.get("to")) if isinstance(pair, Mapping) else pair
            if not isinstance(ends, tuple | list) or len(ends) != 2:
                raise InputError(f"convert holds {pair!r}. Give a list of (source, target) pairs.")
            key = (Activity.CONVERT, self._find(ends[0]), self._find(ends[1]))
            yield key, f"convert {ends[0]!r} into {ends[1]!r}"
        for name in _listed(answer, "make_wip"):
            separate = plant.wip is not None and plant.wip.stock == "separate"
            stock = len(plant.names) + (self._find(name) if separate else 0)
            yield (Activity.MAKE_WIP, stock), "make WIP"
        accept = answer.get("accept")
        if accept is None:
            for key in self._options if plant.wip else ():
                if key[0] == Activity.DEMAND:
                    yield key, "accept an order"
        elif not plant.wip or not isinstance(accept, Mapping):
            raise InputError("accept is for two echelons, and maps products to order sizes.")
        else:
            for name in accept:
                for size in _listed(accept, name):
                    yield (Activity.DEMAND, self._find(name), size), f"accept {size} of {name!r}"

    def _find(self, name: Any) -> int:
        if not isinstance(name, str) or name not in self._position:
            checks.one_of(name, self.plant.names, "product")
        return self._position[name]


def _takes(function: Callable[..., Any], arguments: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except (TypeError, ValueError):
        return False
    return True


def _listed(answer: Mapping[str, Any], key: str) -> list[Any]:
    items = answer.get(key) or ()
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError(f"{key} is {items!r}. Give a list.")
    return list(items)
