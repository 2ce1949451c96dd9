"""A policy as a data frame, with a row for each state."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from formulations.mdp.events import Integers
from formulations.mdp.moves import MODE
from formulations.plant.changeovers import Work, line_modes
from formulations.policies.action import Action
from formulations.policies.policy import Policy
from formulations.policies.table import TablePolicy

_MOST_IN_GRID = 100_000
_MOST_SHARES = 2_000_000  # states times options that are asked at once: 16 MB
_RARE = 0.005  # the share of the time that a grid leaves out at either end
_WORDS = {Work.IDLING: "free", Work.MAKING: "making", Work.CHANGING: "changing over"}


def policy_frame(
    policy: Policy, distributions: Mapping[str, Mapping[float, float]]
) -> pd.DataFrame:
    """See `substock.Solution.policy_frame`."""
    plant, model = policy.plant, policy.model
    states = policy.states if isinstance(policy, TablePolicy) else _usual(policy, distributions)
    states = states[np.lexsort(states.T[::-1])]
    chunks = np.array_split(states, 1 + len(states) * len(model.options) // _MOST_SHARES)
    actions = [action for chunk in chunks for action in policy.actions(chunk)]
    cells = {key: _cells(action) for key, action in {id(a): a for a in actions}.items()}
    frame = pd.DataFrame([cells[id(action)] for action in actions], dtype=object)
    if plant.has_changeovers:
        modes = [(_WORDS[m.work], plant.names[m.product], m.phase) for m in line_modes(plant)]
        line = pd.DataFrame(modes, columns=["line", "set_up_for", "phase"]).iloc[states[:, MODE]]
        frame = pd.concat([line.reset_index(drop=True), frame], axis=1)
        frame.loc[frame["line"] != "free", "produce"] = None
    stocks = [f"stock {name}" if name in frame.columns else name for name in plant.names]
    if plant.wip:
        stocks += [f"wip {n}" for n in plant.names] if plant.wip.stock == "separate" else ["wip"]
    pieces = states[:, : len(stocks)].astype(np.int64) * plant.lot_size
    return pd.concat([pd.DataFrame(pieces, columns=stocks), frame], axis=1)


def _cells(action: Action) -> dict[str, Any]:
    cells: dict[str, Any] = {"produce": action.produce, "convert": action.convert}
    if action.accept is not None:
        cells |= {"finish": action.finish, "make_wip": action.make_wip, "accept": action.accept}
    return cells | ({"split": action.split} if action.split else {})


def _usual(policy: Policy, distributions: Mapping[str, Mapping[float, float]]) -> Integers:
    """The grid of usual levels, or if that is too large its lines through the median stock."""
    sides, middle = [], []
    for shares in distributions.values():
        levels = np.array(sorted(shares))
        below = np.cumsum([shares[level] for level in levels])
        usual = levels[np.searchsorted(below / below[-1], [_RARE, 0.5, 1 - _RARE])]
        low, median, high = np.round(usual / policy.plant.lot_size).astype(int).tolist()
        sides.append(range(low, high + 2))
        middle.append(median)
    wips = len(policy.model.stocks) - len(sides)
    sides, middle = sides + [range(4)] * wips, middle + [1] * wips
    set_ups = [(k,) for k in range(len(distributions))] if policy.model.num_modes else [()]
    if math.prod(map(len, sides)) * len(set_ups) <= _MOST_IN_GRID:
        stocks = list(product(*sides))
    else:
        lines = ((*middle[:k], x, *middle[k + 1 :]) for k, side in enumerate(sides) for x in side)
        stocks = list(dict.fromkeys(lines))
        stocks = stocks[:: 1 + len(stocks) * len(set_ups) // _MOST_IN_GRID]
    return np.array([stock + set_up for stock in stocks for set_up in set_ups], np.int32)
