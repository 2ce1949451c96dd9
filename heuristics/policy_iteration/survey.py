"""The states near the hedging point, which a planner may be in even if the policy avoids them."""

import math
from itertools import product

import numpy as np

from formulations.mdp.events import NONE, Integers
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.state_space.growth import Candidates

_MOST_STATES = 1200
_WIDEST_MARGIN = 15


def surveyed_box(space: TruncatedSpace) -> Integers:
    """The largest box around zero and the hedging point that is cheap to solve."""
    model, rest = space.model, space.centre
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


def box_candidates(space: TruncatedSpace, box: Integers, weight: float) -> Candidates:
    """Ask for every state of the box."""
    centre = int(space.stationary.argmax())
    # A bias that rises away from the centre makes the first policy there lead back to it.
    distance = np.abs(box - space.states[centre]).sum(axis=1)
    bias = space.bias[centre] + distance * space.truncation.penalty.slope.max(initial=0.0)
    return Candidates(box, np.full(len(box), centre), np.full(len(box), weight), bias)
