"""How long the run that a policy starts now will be.

Sampled futures follow the policy from today's state until it changes over to another product. Only
the order of the events matters, and not their times. NumPy moves all of them at once, so that
advice from a saved table does not wait for a compiler.
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Activity, Floats, Integers
from formulations.plant.changeovers import supplied_products
from formulations.policies.policy import Policy

_FUTURES = 200  # the mean is then within about a tenth, which is all that "about" promises
_MOST_EVENTS = 10_000  # a few seconds
_MOST_WAITS = 1_000  # orders met while idle; a line that sees as many has no changeover in sight


class Run(NamedTuple):
    """The mean pieces made before the next changeover, and the product it most often leads to."""

    quantity: float
    next_product: str


def expected_run(policy: Policy, state: Integers, product: int) -> Run | None:
    """The run of `product` that the policy starts or goes on with in `state`, if it ends."""
    model, random = policy.model, np.random.default_rng(0)
    supplied, activity = supplied_products(policy.plant, model), model.options["activity"]
    ending = (activity == Activity.CHANGE_OVER) & (supplied != product)
    starts = model.is_instant & ~ending
    states = np.tile(state, (_FUTURES, 1))
    lots, waits, following = np.zeros(_FUTURES), np.zeros(_FUTURES), np.full(_FUTURES, NONE)
    running, shares = np.arange(_FUTURES), policy.shares(states)
    shares[:, ending] = 0.0  # where the policy draws lots, the advice has drawn this one
    shares[:, starts] /= shares[:, starts].sum(axis=1, keepdims=True)
    for _ in range(_MOST_EVENTS):
        options = _next_options(policy, shares, random)
        lots[running] += activity[options] == Activity.MAKE
        waits[running] += model.is_demand[options] & (states[:, -1] == product)
        following[running] = np.where(ending[options], supplied[options], NONE)
        going_on = ~ending[options] & (waits[running] < _MOST_WAITS)
        states, running = model.after(states, options)[going_on], running[going_on]
        if not len(running):
            break
        shares = policy.shares(states)
    ended = following[following != NONE]
    if len(ended) < _FUTURES / 2:
        return None
    pieces = max(1.0, lots.mean()) * policy.plant.lot_size
    digits = min(1 - math.floor(math.log10(pieces)), 0 if policy.plant.lot_size >= 1 else 15)
    return Run(round(float(pieces), digits), policy.plant.names[np.bincount(ended).argmax()])


def _next_options(policy: Policy, shares: Floats, random: np.random.Generator) -> Integers:
    """A decision of the free line, by its chance, or else the first transition that comes."""
    instant = policy.model.is_instant
    chances, rates = shares * instant, shares * np.where(instant, 0.0, policy.model.options["rate"])
    waiting = 1 - chances.sum(axis=1, keepdims=True)
    cumulative = (chances + waiting * rates / rates.sum(axis=1, keepdims=True)).cumsum(axis=1)
    return (cumulative <= random.random((len(shares), 1)) * cumulative[:, -1:]).sum(axis=1)
