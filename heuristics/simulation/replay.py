"""Real orders replayed through a policy.

Orders come at their own times and in their own sizes, so a stock is any fraction of lots. All else
moves as in the model. After every move the policy is asked again, as `Policy.decide` would be: for
the stock in `whole_lots`, and with no conversion of less than a whole lot on hand.

Each event has its own stream of exponential amounts of work, which every policy shares. The loop
of `stepping` cannot do this job: it counts ticks and keeps no clock, which is what makes it fast.
"""

from typing import Any, NamedTuple

import numpy as np

from formulations.mdp.compiled_moves import lots_short, move, whole_lots
from formulations.mdp.events import NONE, OPTION, Activity, Floats, Integers, Option, Records
from formulations.mdp.moves import MODE
from formulations.policies.policy import Policy
from heuristics.simulation.compiled import CompiledPolicy
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.memo import Memo
from heuristics.simulation.running import (
    Uncontrolled,
    add_uncontrolled,
    instant_choice,
    list_chosen,
    running_list,
)
from heuristics.simulation.uniformisation import scramble, uniform

_ORDER = np.dtype([(key, "f8" if key == "taken" else OPTION[key]) for key in Option._fields])
_PROGRESS = np.dtype([("now", "f8"), ("order", "i8"), ("moves", "i8"), ("is_unknown", "?")])
_WORK = np.dtype([("seed", "u8"), ("done", "i8"), ("left", "f8"), ("rate", "f8")])
_MOVES_PER_CALL = 20_000  # between calls, Ctrl-C is heeded
_ROUNDING = 1e-7  # lots, from adding up fractions


class Orders(NamedTuple):
    """Orders in order of time, which runs from 0 to `horizon`."""

    times: Floats
    products: Integers
    lots: Floats
    horizon: float


class Replayed(NamedTuple):
    """Totals in lots with a row for each replication, as in `Measures`, and the last `levels`.

    `trace` has the first replication's time, stock and level, at both ends and at every change.
    """

    on_hand: Floats
    backlog: Floats
    short: Floats
    flows: Floats
    mode_times: Floats
    levels: Floats
    trace: Floats


def replay(
    policy: Policy, start: Integers, orders: Orders, seed: int, count: int, *, converts: bool = True
) -> Replayed:
    """Replay the orders `count` times from the state `start`, with other production times each."""
    model, stocks = policy.model, len(policy.model.stocks)
    # An empty order marks the end.
    times = np.append(orders.times, orders.horizon)
    demands = np.full(len(times), np.array(tuple(Option(Activity.DEMAND, 0.0, 0)), _ORDER))
    demands["source"][:-1], demands["taken"][:-1] = orders.products, orders.lots
    options = model.options.copy()
    options["rate"][(options["activity"] == Activity.CONVERT) & (not converts)] = 0.0
    work = np.zeros((count, len(model.events)), _WORK)
    work["seed"] = np.random.SeedSequence(seed).generate_state(count, np.uint64)[:, None]
    work["seed"] += np.arange(len(model.events), dtype=np.uint64)
    states, progress = np.tile(np.int32(start), (count, 1)), np.zeros(count, _PROGRESS)
    on_hand, backlog, short = np.zeros((3, count, stocks))
    flows, trace = np.zeros((count, len(options))), np.empty((2 * _MOVES_PER_CALL, 3))
    mode_times = np.zeros((count, model.num_modes))
    totals = Replayed(on_hand, backlog, short, flows, mode_times, states.astype(np.float64), trace)

    def snapshot(time: float) -> Floats:
        return np.column_stack([np.full(stocks, time), range(stocks), totals.levels[0, :stocks]])

    source = policy if isinstance(policy, CompiledPolicy) else Memo(policy)
    tables, running, traces = source.tables(count), running_list(model), [snapshot(0.0)]
    arrays = model.stocks, model.events, model.event_of, options, Uncontrolled.of(model)
    while (progress["order"] < len(times)).any():
        traced = _advance(tables, arrays, times, demands, progress, work, states, totals, running)
        traces.append(trace[:traced].copy())
        if isinstance(source, Memo) and progress["is_unknown"].any():
            source.learn(states[progress["is_unknown"]])
            tables = source.tables(count)
    return totals._replace(trace=np.concatenate([*traces, snapshot(orders.horizon)]))


@lean_kernel
def _advance(
    tables: Any,
    model: tuple[Records, Records, Integers, Records, Uncontrolled],
    times: Floats,
    demands: Records,
    progress: Records,
    work: Records,
    states: Integers,
    totals: Replayed,
    running: Records,
) -> int:
    """Take each replication some moves further, and return the rows written to the trace."""
    stocks, events, event_of, options, uncontrolled = model
    on_hand, backlog, short, flows, mode_times, _, trace = totals
    levels: Any = totals.levels  # moves take fractions as they take whole lots
    traced = 0
    for row in range(len(progress)):
        own = progress[row]
        for _ in range(_MOVES_PER_CALL):
            if own["order"] == len(times):
                break
            for i in range(states.shape[1]):
                states[row, i] = whole_lots(levels[row, i])
            # Orders of the same moment are all in before the policy is asked.
            wait = times[own["order"]] - own["now"]
            count = list_chosen(tables, states, row, running) if wait > 0 else 0
            own["is_unknown"] = count == NONE
            if count == NONE:
                break
            own["moves"] += 1
            draw = uniform(scramble(~work[row, 0]["seed"], own["moves"]))
            started, count = instant_choice(options, running, count, draw)
            if started != NONE:
                flows[row, started] += 1
                move(options[started], stocks, levels, row)
                continue
            count = add_uncontrolled(
                uncontrolled, events, event_of, options, states, row, running, count
            )
            for k in range(count):
                option = options[running[k]["option"]]
                needed = min(option["taken"], option["source_above"] + 1)
                if needed > 0 and levels[row, option["source"]] < needed - _ROUNDING:
                    running[k]["share"] = 0.0
            moved, stay = _next_move(work[row], event_of, options, running, count, wait)
            for i in range(len(stocks)):
                on_hand[row, i] += stay * max(levels[row, i], 0.0)
                backlog[row, i] += stay * max(-levels[row, i], 0.0)
            if mode_times.shape[1]:
                mode_times[row, states[row, MODE]] += stay
            if moved == NONE:
                ends = _account(demands[own["order"]], stocks, levels, short, row)
                own["now"] = times[own["order"]]
                own["order"] += 1
            else:
                ends = _account(options[moved], stocks, levels, short, row)
                own["now"] += stay
                flows[row, moved] += 1
            for i in ends:
                if row == 0 and i != NONE:
                    trace[traced, 0], trace[traced, 1] = own["now"], i
                    trace[traced, 2] = levels[row, i]
                    traced += 1
    return traced


@lean_kernel
def _account(option: Any, stocks: Records, levels: Any, short: Floats, row: int) -> Any:
    """Make the move, count the lots that it does not find, and return its two ends."""
    short[row, option["source"]] += lots_short(option, levels[row, option["source"]])
    move(option, stocks, levels, row)
    return option["source"], option["target"]


@lean_kernel
def _next_move(
    work: Records, event_of: Integers, options: Records, running: Records, count: int, wait: float
) -> tuple[int, float]:
    """The option that finishes first, or NONE if none does within `wait`, and the time to it."""
    for k in range(count):
        work[event_of[running[k]["option"]]]["rate"] = 0.0
    first, stay = NONE, wait
    for k in range(count):
        event = event_of[running[k]["option"]]
        job = work[event]
        if job["left"] <= 0:
            job["done"] += 1
            job["left"] = -np.log1p(-uniform(scramble(job["seed"], job["done"])))
        job["rate"] += running[k]["share"] * options[running[k]["option"]]["rate"]
        if job["left"] < stay * job["rate"]:
            first, stay = event, job["left"] / job["rate"]
    # Options that run in one event take its finished work in proportion to their rates.
    moved, job = NONE, work[first]
    draw = uniform(scramble(job["seed"], -job["done"])) * job["rate"]
    for k in range(count):
        option = running[k]["option"]
        rate = running[k]["share"] * options[option]["rate"]
        work[event_of[option]]["left"] -= stay * rate
        if event_of[option] == first and draw >= 0:
            moved, draw, job["left"] = option, draw - rate, 0.0
    return moved, stay
