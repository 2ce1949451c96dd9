"""The random numbers of a simulation, arranged so that different policies share them.

Orders and the supplying resources tick as one Poisson stream whose rate no policy changes. Each
tick falls to a *slot*: an order that always comes, or an event. An event's slot ticks at the most
that the event can run at, and slower options take only their part of the ticks. The numbers of tick
t are a hash of the seed and t, so every policy sees the same orders and the same chances to finish.

Conversions, and whatever part of a rate would flood the stream with idle ticks, *race* the next
tick instead, on numbers of their own.
"""

from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Activity, Floats, Records, Rule
from formulations.mdp.jobs import lot_times
from formulations.mdp.model import Model
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import Uncontrolled, unconditional_orders

_SLOT = np.dtype(
    [("keep", "f8"), ("rate", "f8"), ("alias", "i4"), ("order", "i4"), ("event", "i8")]
)
_RATE = np.dtype([("ticked", "f8"), ("raced", "f8"), ("event", "i8"), ("work", "f8")])
_MOST_TICKS_PER_LOT = 12


class Uniformisation(NamedTuple):
    """The slots as an alias table, each option's rate in two parts, and the rate of all ticks.

    An option's `work` is the line's time that it adds to the queue, and `lot_times` that of a lot
    of each stock. `order_work` has the rate at which orders add it, and its square.
    """

    slots: Records
    rates: Records
    tick_rate: float
    uncontrolled: Uncontrolled
    lot_times: Floats
    order_work: tuple[float, float]

    @classmethod
    def of(cls, model: Model) -> "Uniformisation":
        """The stream of a model."""
        options, event_of, uncontrolled = model.options, model.event_of, Uncontrolled.of(model)
        orders = unconditional_orders(model)
        rates = np.zeros(len(options), _RATE)
        rates["event"] = event_of
        racing = (options["activity"] == Activity.CONVERT) | model.is_instant
        # A short changeover does not set the pace: the line spends little time in it.
        fastest = options["rate"][~racing & (options["target"] != NONE)].max(initial=0.0)
        flood = _MOST_TICKS_PER_LOT * model.demand_rates.sum()
        ticked = np.minimum(options["rate"], min(fastest, flood)) * ~(orders | racing)
        rates["ticked"], rates["raced"] = ticked, options["rate"] - ticked
        most = np.zeros(len(model.events))
        np.maximum.at(most, event_of, ticked)
        listed, starts = uncontrolled
        modes = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        for event in np.flatnonzero(model.events["rule"] == Rule.ALL):
            most[event] = np.bincount(modes, (ticked * (event_of == event))[listed], 1).max()
        rows: list[tuple] = [(1.0, options["rate"][o], 0, o, NONE) for o in np.flatnonzero(orders)]
        rows += [(1.0, most[e], 0, NONE, e) for e in np.flatnonzero(most)]
        # Without demand nothing ticks, but time still has to pass.
        slots = np.array(rows or [(1.0, 1.0, 0, NONE, NONE)], _SLOT)
        _pair_up(slots)
        work = np.append(lot_times(model) * ~model.stocks["loses_sales"], 0.0)  # the last for NONE
        rates["work"] = work[options["source"]] * options["taken"] - work[options["target"]]
        first, second = (
            float(options["rate"][orders] @ rates["work"][orders] ** k) for k in (1, 2)
        )
        return cls(slots, rates, float(slots["rate"].sum()), uncontrolled, work, (first, second))


def _pair_up(slots: Records) -> None:
    """Fill in Walker's alias table."""
    weights: Floats = slots["rate"] * len(slots) / slots["rate"].sum()
    light, heavy = list(np.flatnonzero(weights < 1)), list(np.flatnonzero(weights >= 1))
    while light and heavy:
        small, large = light.pop(), heavy.pop()
        slots["keep"][small], slots["alias"][small] = weights[small], large
        weights[large] -= 1 - weights[small]
        (light if weights[large] < 1 else heavy).append(large)


@lean_kernel
def scramble(seed: np.uint64, count: int) -> np.uint64:
    """Number `count` of the SplitMix64 stream that starts at `seed`."""
    bits = seed + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@lean_kernel
def uniform(bits: np.uint64) -> float:
    """The bits as a number in [0, 1)."""
    return np.int64(bits >> np.uint64(11)) * 2.0**-53
