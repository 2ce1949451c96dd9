"""What runs in a state, as compiled code asks it.

A compiled policy keeps its data in a named tuple of *tables*, whose class has a static method
`chooser` that returns a kernel

    chooser(tables, states, row, running) -> count.

The kernel lists in `running[:count]` the options that it chooses in `states[row]`, with their
shares of the time. A kernel that calls `list_chosen` is compiled once for each class of tables.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from formulations.mdp.compiled_moves import available_weight, time_share
from formulations.mdp.events import INSTANT, NONE, UNLIMITED, Flags, Integers, Records, Rule
from formulations.mdp.model import Model
from formulations.mdp.moves import MODE, SHARED
from heuristics.simulation.lean import lean_kernel

RUNNING = np.dtype([("option", "i8"), ("share", "f8")])


def list_chosen(tables: Any, states: Integers, row: int, running: Records) -> int:
    """Call the chooser that belongs to the tables."""
    return tables.chooser()(tables, states, row, running)


@overload(list_chosen)
def _resolve(tables, states, row, running):  # type: ignore[no-untyped-def]
    chooser = tables.instance_class.chooser()
    return lambda tables, states, row, running: chooser(tables, states, row, running)


@lean_kernel
def run(running: Records, count: int, option: int, share: float) -> int:
    """Add an option to the list, and return the new count."""
    running[count]["option"] = option
    running[count]["share"] = share
    return count + 1


def running_list(model: Model) -> Records:
    """Room for all that can run at once, and a margin that keeps threads off one cache line."""
    return np.empty(len(model.options) + 8, RUNNING)


def unconditional_orders(model: Model) -> Flags:
    """Which options are orders that come in every state. They are never listed as running."""
    unguarded = model.options["source_above"] == -UNLIMITED
    return model.is_demand & unguarded & (model.events["rule"][model.event_of] == Rule.ALL)


class Uncontrolled(NamedTuple):
    """The other options that no policy picks: `options[starts[m] : starts[m + 1]]` in mode m."""

    options: Integers
    starts: Integers

    @classmethod
    def of(cls, model: Model) -> "Uncontrolled":
        """Sort them by mode. One that names no mode is listed under each."""
        listed = np.flatnonzero(~model.controlled & ~unconditional_orders(model))
        modes, count = model.options["mode"][listed], max(model.num_modes, 1)
        anywhere = listed[modes == NONE]
        options = np.append(listed[modes != NONE], np.tile(anywhere, count))
        modes = np.append(modes[modes != NONE], np.repeat(np.arange(count), len(anywhere)))
        order = np.lexsort((options, modes))
        return cls(options[order], np.searchsorted(modes[order], np.arange(count + 1)))


@lean_kernel
def add_uncontrolled(
    uncontrolled: Uncontrolled,
    events: Records,
    event_of: Integers,
    options: Records,
    states: Integers,
    row: int,
    running: Records,
    count: int,
) -> int:
    """Add those that run in `states[row]`, and return the new count."""
    listed, starts = uncontrolled
    mode = states[row, MODE] if len(starts) > 2 else 0
    weighed, weight = NONE, 0.0
    for o in listed[starts[mode] : starts[mode + 1]]:
        event = events[event_of[o]]
        if event["rule"] == SHARED and event_of[o] != weighed:
            weighed, weight = event_of[o], available_weight(event, options, states, row)
        share = time_share(event, options, o, states, row, weight)
        if share > 0:
            count = run(running, count, o, share)
    return count


@lean_kernel
def instant_choice(options: Records, running: Records, count: int, draw: float) -> tuple[int, int]:
    """The listed option that takes no time, or NONE, and the count once such options are dropped.

    Their shares are chances, which `draw` in [0, 1) decides. With the rest the line waits.
    """
    chosen, kept = NONE, 0
    for k in range(count):
        option, share = running[k]["option"], running[k]["share"]
        if options[option]["rate"] < INSTANT:
            kept = run(running, kept, option, share)
        elif draw >= 0:
            draw -= share
            chosen = option if draw < 0 else NONE
    return chosen, kept


@lean_kernel
def supply(starts: Integers, states: Integers, row: int, product: int, running: Records) -> int:
    """Begin the list with the line's option for a product, and return the count.

    `starts` has a row of options for each set-up, or a single one. A busy line has no choice.
    """
    mode = states[row, MODE] if states.shape[1] > starts.shape[1] else 0
    return run(running, 0, starts[mode, product], 1.0) if mode < len(starts) else 0
