"""The states near the hedging point, which a planner may be in even if the policy avoids them."""

import math
from itertools import product

import numpy as np

from formulations.mdp.events import NONE, Integers
from heuristics.policy_iteration.region import Region
from heuristics.policy_iteration.state_space.growth import Wishes

_MOST_STATES = 1200
_WIDEST_MARGIN = 15


def surveyed_box(region: Region) -> Integers:
    """The largest box around zero and the hedging point that is cheap to solve."""
    model, rest = region.model, region.resting_point()
    adding = model.options[model.options["target"] != NONE]
    ceilings = np.maximum(rest, 0)
    np.maximum.at(ceilings, adding["target"], adding["target_below"])
    owing = (ceilings > 0) & (model.stocks["backlog_cost"] > 0)
    best = [range(level, level + 1) for level in rest]
    for margin in range(1, _WIDEST_MARGIN + 1):
        tops = np.minimum(np.maximum(rest, 0) + margin, ceilings)
        sides = [range(-margin * owes, top + 1) for owes, top in zip(owing, tops, strict=True)]
        narrow = margin <= (5 if len(sides) <= 2 else 1)
        if math.prod(map(len, sides)) > _MOST_STATES * (4 if narrow else 1):
            break
        best = sides
    return np.array(list(product(*best)), np.int32)


def box_wishes(region: Region, box: Integers, weight: float) -> Wishes:
    """Ask for every state of the box."""
    centre = int(region.masses.argmax())
    # A bias that rises away from the centre makes the first policy there lead back to it.
    distance = np.abs(box - region.states[centre]).sum(axis=1)
    bias = region.bias[centre] + distance * region.truncation.charge.slope.max(initial=0.0)
    return Wishes(box, np.full(len(box), centre), np.full(len(box), weight), bias)
