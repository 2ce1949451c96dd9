"""The inner loop of a long simulation.

Each stay in a state counts with its mean length, and each running option with its mean number of
transitions in that time. That leaves long-run averages as they are and takes out part of the noise.

Most of the rest comes from the work W in the line's queue. The changes of W and of W², less what
the rates lead one to expect of them, have the mean zero under any policy. They are counted as
control variates.
"""

from typing import Any, NamedTuple

import numpy as np

from formulations.mdp.compiled_moves import lots_short, move
from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.moves import DEMAND, MODE
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import add_uncontrolled, instant_choice, list_chosen
from heuristics.simulation.uniformisation import Uniformisation, scramble, uniform

READY, UNKNOWN_STATE, OFF_THE_SCALE = range(3)
PROGRESS = np.dtype([("seed", "u8")] + [(key, "i8") for key in ("tick", "races", "moves", "halt")])


class Counters(NamedTuple):
    """What each replication adds up.

    `times[replication, stock, k]` is the time at level `lowest[stock] + k`. `flows` and `short`
    leave out the unconditional orders.
    """

    lowest: Integers
    times: Floats
    flows: Floats
    short: Floats
    mode_times: Floats
    controls: Floats

    def joined(self, later: "Counters") -> "Counters":
        """The sums of both. The later scale of levels is the same, or wider on both sides."""
        margin = (later.times.shape[2] - self.times.shape[2]) // 2
        own = self.widened(margin)
        return Counters(later.lowest, *(a + b for a, b in zip(own[1:], later[1:], strict=True)))

    def widened(self, margin: int) -> "Counters":
        """The counters with room for more levels on both sides."""
        times = np.pad(self.times, ((0, 0), (0, 0), (margin, margin))) if margin else self.times
        return self._replace(lowest=self.lowest - margin, times=times)


@lean_kernel
def _next_move(
    stream: Uniformisation, progress: np.void, last_tick: int, running: Records, count: int
) -> tuple[int, float]:
    """The next option to move, or NONE at `last_tick`, and the mean time until then."""
    slots, rates, tick_rate = stream.slots, stream.rates, stream.tick_rate
    race = 0.0
    for k in range(count):
        race += running[k]["share"] * rates[running[k]["option"]]["raced"]
    moved, waits, tick, races = NONE, 0, progress["tick"], progress["races"]
    while moved == NONE and tick < last_tick:
        waits += 1
        bits = scramble(progress["seed"], tick)
        if race > 0:
            races += 1
            draw = uniform(scramble(bits, races)) * (race + tick_rate)
            if draw < race:
                for k in range(count):
                    draw -= running[k]["share"] * rates[running[k]["option"]]["raced"]
                    if draw < 0:
                        moved = running[k]["option"]
                        break
                continue
        tick, races = tick + 1, 0
        draw = uniform(bits) * len(slots)
        place = int(draw)
        slot = slots[place if draw - place < slots[place]["keep"] else slots[place]["alias"]]
        moved = slot["order"]
        if moved == NONE:
            draw = uniform(scramble(bits, 0)) * slot["rate"]
            for k in range(count):
                rate = rates[running[k]["option"]]
                if rate["event"] == slot["event"]:
                    draw -= running[k]["share"] * rate["ticked"]
                    if draw < 0:
                        moved = running[k]["option"]
                        break
    progress["tick"], progress["races"] = tick, races
    return moved, waits / (race + tick_rate)


@lean_kernel
def advance(
    rows: tuple[int, int],
    last_tick: int,
    most_moves: int,
    tables: Any,
    model: tuple[Records, Records, Integers, Records],
    stream: Uniformisation,
    progress: Records,
    states: Integers,
    counters: Counters,
    scratch: tuple[Records, Floats],
) -> None:
    """Run the replications in the range `rows` until `last_tick`, for at most `most_moves`."""
    stocks, events, event_of, options = model
    lowest, times, flows, short, mode_times, controls = counters
    has_modes = mode_times.shape[1] > 0
    running, since = scratch
    for row in range(rows[0], rows[1]):
        own, now, made, halt = progress[row], 0.0, 0, READY
        work, expected, expected_square = 0.0, 0.0, 0.0
        for i in range(len(since)):
            since[i] = 0.0
            work += stream.lot_times[i] * (lowest[i] + times.shape[2] // 2 - states[row, i])
        first_work = work
        while own["tick"] < last_tick and made < most_moves and halt == READY:
            count = list_chosen(tables, states, row, running)
            if count == NONE:
                halt = UNKNOWN_STATE
                break
            if has_modes and count:
                draw = uniform(scramble(~own["seed"], own["moves"] + made))
                started, count = instant_choice(options, running, count, draw)
                if started != NONE:
                    flows[row, started] += 1
                    move(options[started], stocks, states, row)
                    continue
            if len(stream.uncontrolled.options):
                count = add_uncontrolled(
                    stream.uncontrolled, events, event_of, options, states, row, running, count
                )
            moved, stay = _next_move(stream, own, last_tick, running, count)
            now += stay
            if has_modes:
                mode_times[row, states[row, MODE]] += stay
            drift, spread = stay * stream.order_work[0], stay * stream.order_work[1]
            for k in range(count):
                option = options[running[k]["option"]]
                mean = stay * running[k]["share"] * option["rate"]
                flows[row, running[k]["option"]] += mean
                added = stream.rates[running[k]["option"]]["work"]
                drift, spread = drift + mean * added, spread + mean * added * added
                if option["activity"] == DEMAND:
                    level = states[row, option["source"]]
                    short[row, option["source"]] += mean * lots_short(option, level)
            expected += drift
            expected_square += 2 * work * drift + spread
            if moved == NONE:
                break
            made, work = made + 1, work + stream.rates[moved]["work"]
            option = options[moved]
            for i in (option["source"], option["target"]):
                if i != NONE:
                    times[row, i, states[row, i] - lowest[i]] += now - since[i]
                    since[i] = now
            move(option, stocks, states, row)
            for i in (option["source"], option["target"]):
                if i != NONE and not 0 <= states[row, i] - lowest[i] < times.shape[2]:
                    halt = OFF_THE_SCALE
        for i in range(len(since)):
            if now > since[i]:
                times[row, i, states[row, i] - lowest[i]] += now - since[i]
        controls[row, 0] += work - first_work - expected
        controls[row, 1] += work**2 - first_work**2 - expected_square
        own["halt"] = halt
        own["moves"] += made
