"""The parts of a model: stocks, options and events, and their records for compiled code."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]  # int32 for states and choices
Flags = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1  # no stock, no product, no mode, or no option chosen
UNLIMITED = 2**30
INSTANT = math.inf  # the rate of a decision that takes no time


class Rule(IntEnum):
    """Which of an event's available options run."""

    ALL = 0  # every one
    CHOICE = 1  # the one that the policy picks, or none
    FIRST = 2  # the first in the list
    SHARED = 3  # every one, slowed so that they share the time in proportion to their weights


class Activity(IntEnum):
    """What an option means to the user."""

    DEMAND = 0
    MAKE = 1
    CONVERT = 2
    FINISH = 3
    MAKE_WIP = 4
    START_LOT = 5
    CHANGE_OVER = 6
    ADVANCE = 7  # a phase of a lot or of a changeover ends


class Stock(NamedTuple):
    """A coordinate of the state that counts lots. Costs are per lot."""

    holding_cost: float
    backlog_cost: float = 0.0
    shortage_cost: float = 0.0
    loses_sales: bool = False


class Option(NamedTuple):
    """A transition at an exponential rate: its guards, its effect and its cost."""

    activity: Activity
    rate: float
    source: int = NONE
    taken: int = 0
    target: int = NONE
    lump_cost: float = 0.0
    source_above: int = -UNLIMITED
    target_below: int = UNLIMITED
    weight: float = 1.0
    mode: int = NONE
    next_mode: int = NONE


class Event(NamedTuple):
    """Options that compete for one resource. `label` is a short ASCII name for exported files."""

    label: str
    rule: Rule
    options: Sequence[Option]


def _record(kind: Any) -> np.dtype[Any]:
    codes = {float: "f8", bool: "?"}
    fields = [(name, codes.get(held, "i4")) for name, held in kind.__annotations__.items()]
    return np.dtype(fields, align=True)


STOCK = _record(Stock)
OPTION = _record(Option)
EVENT = np.dtype([("rule", "i4"), ("start", "i4"), ("stop", "i4")], align=True)
