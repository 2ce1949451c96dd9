"""`advise`: what to make and convert now. It looks the answer up, and solves nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from formulations.errors import InputError
from formulations.plant import Plant
from formulations.policies.action import Action
from formulations.policies.policy import Policy
from substock.advising.runs import expected_run
from substock.files.policies import read_policy
from substock.files.stock import pieces_of
from substock.files.tables import Source, TableLike
from substock.files.text import FilePath


def advise(
    policy: Policy | FilePath,
    stock: Mapping[str, float] | TableLike,
    wip: float | Mapping[str, float] | TableLike | None = None,
    *,
    set_up_for: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Action:
    """The policy's action for the stock on hand.

    Parameters
    ----------
    policy
        A policy, or the file that it was saved in.
    stock
        Every product's net stock in pieces, negative for backorders: a mapping, text such as
        "A=3,B=-1", or a table or data frame with the columns product and stock.
    wip
        With two echelons, the semi-finished pieces: a number, or like `stock` if each product
        has its own.
    set_up_for
        On a line with changeovers, the product that it is set up for. The action then says about
        how many pieces to make before the next changeover.
    sheet, encoding, decimal
        Settle an ambiguous table of stock.

    Raises
    ------
    InputError
        If a file cannot be read, or a product is unknown or missing.
    """
    if not isinstance(policy, Policy):
        policy = read_policy(policy)
    plant, reading = policy.plant, {"encoding": encoding, "decimal": decimal}
    pieces = pieces_of(stock, plant.names, "--stock", sheet=sheet, **reading)
    action = policy.decide(pieces, _wip(wip, plant, **reading), set_up_for=set_up_for)
    action = replace(action, stock={name: float(pieces[name]) for name in plant.names})
    if action.set_up_for is not None and action.produce is not None and len(plant.names) > 1:
        state = policy.state_of(pieces, set_up_for=set_up_for)
        if run := expected_run(policy, state, plant.names.index(action.produce)):
            action = replace(action, quantity=run.quantity, next_product=run.next_product)
    return action


def _wip(given: Any, plant: Plant, **reading: str | None) -> Any:
    if plant.wip is None:
        return given
    if given is None:
        raise InputError("the plant has two echelons. Give its semi-finished pieces with --wip.")
    if plant.wip.stock == "separate":
        return pieces_of(given, plant.names, "--wip", **reading)
    given = given.data if isinstance(given, Source) else given
    try:
        return float(given) if isinstance(given, str) else given
    except ValueError:
        raise InputError(
            f"--wip is {given!r:.60}, but the products share one semi-finished stock. Give one "
            "number."
        ) from None
