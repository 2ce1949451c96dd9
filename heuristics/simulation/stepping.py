"""The simulator's inner loop.

Each stay in a state counts with its mean length, and each running option with its mean number of
rings in that time. That leaves long-run averages as they are and takes out part of their noise.
"""

from typing import Any, NamedTuple

import numpy as np

from formulations.mdp.compiled_moves import available_weight, lots_short, move, time_share
from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.moves import DEMAND, SHARED
from heuristics.simulation.clocks import Clocks, scramble, uniform
from heuristics.simulation.compiled import list_running, run
from heuristics.simulation.lean import lean_kernel

READY, UNKNOWN_STATE, OFF_THE_SCALE = range(3)
LANE = np.dtype([("seed", "u8"), ("tick", "i8"), ("races", "i8"), ("moves", "i8"), ("halt", "i8")])


class Counters(NamedTuple):
    """What the lanes add up, by lane.

    `times[lane, stock, k]` is the time at level `lowest[stock] + k`. `rings` and `short` leave out
    the orders that cannot be refused.
    """

    lowest: Integers
    times: Floats
    rings: Floats
    short: Floats


@lean_kernel
def _add_static(
    events: Records, options: Records, states: Integers, row: int, running: Records, count: int
) -> int:
    for event in events:
        weight = available_weight(event, options, states, row) if event["rule"] == SHARED else 0.0
        for o in range(event["start"], event["stop"]):
            share = time_share(event, options, o, states, row, weight)
            if share > 0:
                count = run(running, count, o, share)
    return count


@lean_kernel
def advance(
    begin: int,
    end: int,
    last_tick: int,
    most_steps: int,
    tables: Any,
    stocks: Records,
    static_events: Records,
    options: Records,
    clocks: Clocks,
    lanes: Records,
    states: Integers,
    counters: Counters,
    running: Records,
    since: Floats,
) -> None:
    """Run each lane from `begin` to `end` until `last_tick`, for at most `most_steps` steps."""
    slots, moves, tick_rate = clocks
    lowest, times, rings, short = counters
    for row in range(begin, end):
        lane = lanes[row]
        seed, tick, races, made = lane["seed"], lane["tick"], lane["races"], 0
        now, steps, halt = 0.0, 0, READY
        for i in range(len(since)):
            since[i] = 0.0
        while tick < last_tick and steps < most_steps:
            count = list_running(tables, states, row, running)
            if count < 0:
                halt = UNKNOWN_STATE
                break
            if len(static_events):
                count = _add_static(static_events, options, states, row, running, count)
            race = 0.0
            for k in range(count):
                race += running[k]["share"] * moves[running[k]["option"]]["raced"]

            rung, waits = NONE, 0
            while rung == NONE and tick < last_tick:
                waits += 1
                bits = scramble(seed, tick)
                if race > 0:
                    races += 1
                    draw = uniform(scramble(bits, races)) * (race + tick_rate)
                    if draw < race:
                        for k in range(count):
                            draw -= running[k]["share"] * moves[running[k]["option"]]["raced"]
                            if draw < 0:
                                rung = running[k]["option"]
                                break
                        continue
                tick, races = tick + 1, 0
                draw = uniform(bits) * len(slots)
                place = int(draw)
                slot = slots[
                    place if draw - place < slots[place]["keep"] else slots[place]["alias"]
                ]
                rung = slot["order"]
                if rung == NONE:
                    draw = uniform(scramble(bits, 0)) * slot["rate"]
                    for k in range(count):
                        clock = moves[running[k]["option"]]
                        if clock["event"] == slot["event"]:
                            draw -= running[k]["share"] * clock["paced"]
                            if draw < 0:
                                rung = running[k]["option"]
                                break

            stay = waits / (race + tick_rate)
            now, steps = now + stay, steps + waits
            for k in range(count):
                option = options[running[k]["option"]]
                mean = stay * running[k]["share"] * option["rate"]
                rings[row, running[k]["option"]] += mean
                if option["activity"] == DEMAND:
                    level = states[row, option["source"]]
                    short[row, option["source"]] += mean * lots_short(option, level)
            if rung == NONE:
                break
            made += 1
            option = options[rung]
            for i in (option["source"], option["target"]):
                if i != NONE:
                    times[row, i, states[row, i] - lowest[i]] += now - since[i]
                    since[i] = now
            move(option, stocks, states, row)
            for i in (option["source"], option["target"]):
                if i != NONE and not 0 <= states[row, i] - lowest[i] < times.shape[2]:
                    halt = OFF_THE_SCALE
            if halt != READY:
                break
        for i in range(len(since)):
            if now > since[i]:
                times[row, i, states[row, i] - lowest[i]] += now - since[i]
        lane["tick"], lane["races"], lane["halt"] = tick, races, halt
        lane["moves"] += made
