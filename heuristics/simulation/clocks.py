"""The random numbers of a simulation, arranged so that different policies share them.

Orders and the supplying resources tick as one Poisson stream whose rate no policy changes. Each
tick falls to a *slot*: an order, or an event. An event's slot ticks at the rate of its fastest
option, and a slower option takes only its part of the ticks. The numbers of tick t are a hash of
the seed and t, so every policy sees the same orders and the same chances to finish a lot.

Conversions, and whatever part of a rate would flood the stream with idle ticks, *race* the next
tick instead, on numbers of their own.
"""

from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Activity, Floats, Records, Rule
from formulations.mdp.model import Model
from heuristics.simulation.lean import lean_kernel

_SLOT = np.dtype(
    [("keep", "f8"), ("rate", "f8"), ("alias", "i4"), ("order", "i4"), ("event", "i8")]
)
_MOVE = np.dtype([("paced", "f8"), ("raced", "f8"), ("event", "i8")])
_MOST_TICKS_PER_LOT = 12


class Clocks(NamedTuple):
    """The slots as an alias table, each option's rate in two parts, and the rate of all ticks."""

    slots: Records
    moves: Records
    rate: float

    @classmethod
    def of(cls, model: Model) -> "Clocks":
        """The clocks of a model."""
        options, event_of = model.options, model.event_of
        certain = model.is_demand & (model.events["rule"][event_of] == Rule.ALL)
        fastest = _MOST_TICKS_PER_LOT * float(model.demand_rates.sum())
        moves = np.zeros(len(options), _MOVE)
        moves["event"] = event_of
        moves["paced"] = np.minimum(options["rate"], fastest)
        moves["paced"][options["activity"] == Activity.CONVERT] = 0.0
        moves["raced"] = options["rate"] - moves["paced"]
        paces = np.zeros(len(model.events))
        np.maximum.at(paces, event_of[~certain], moves["paced"][~certain])
        rows: list[tuple] = [(1.0, options["rate"][o], 0, o, NONE) for o in np.flatnonzero(certain)]
        rows += [(1.0, paces[e], 0, NONE, e) for e in np.flatnonzero(paces)]
        # Without demand nothing ticks, but time still has to pass.
        slots = np.array(rows or [(1.0, 1.0, 0, NONE, NONE)], _SLOT)
        _pair_up(slots)
        return cls(slots, moves, float(slots["rate"].sum()))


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
