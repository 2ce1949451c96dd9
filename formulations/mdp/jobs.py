"""How long a model's lots and changeovers take, read from its options."""

import numpy as np

from formulations.mdp.events import NONE, Activity, Floats, Integers
from formulations.mdp.model import Model


def jobs_of(model: Model) -> tuple[Floats, Integers, Integers]:
    """For each mode: the mean time until it stops by itself, the lot it adds, and the mode then."""
    phases = model.options[
        ~model.controlled & (model.options["mode"] != model.options["next_mode"])
    ]
    following = {int(option["mode"]): option for option in phases}
    times, ends = np.zeros(model.num_modes), np.arange(model.num_modes)
    lots = np.full(model.num_modes, NONE)
    for first in following:
        seen = set()
        while (mode := int(ends[first])) in following and mode not in seen:
            seen.add(mode)
            phase = following[mode]
            times[first] += 1 / phase["rate"]
            lots[first], ends[first] = max(lots[first], phase["target"]), phase["next_mode"]
    return times, lots, ends


def lot_times(model: Model) -> Floats:
    """The mean time of the line for one lot of each stock; 0 if it makes none."""
    supply = model.options[np.isin(model.options["activity"], (Activity.MAKE, Activity.FINISH))]
    work = np.zeros(len(model.stocks))
    work[supply["target"]] = 1 / supply["rate"]
    times, lots, _ = jobs_of(model)
    np.maximum.at(work, lots[lots != NONE], times[lots != NONE])
    return work


def supplied_by_instants(model: Model) -> Integers:
    """For each instant option, the stock that it makes or sets the line up to make, or NONE."""
    _, lots, ends = jobs_of(model)
    starts = model.options[model.options["activity"] == Activity.START_LOT]
    set_up_for = np.full(model.num_modes, NONE)
    set_up_for[starts["mode"]] = lots[starts["next_mode"]]
    jobs = model.options["next_mode"][model.is_instant]
    return np.where(lots[jobs] != NONE, lots[jobs], set_up_for[ends[jobs]])


def changeovers_into(model: Model) -> tuple[Floats, Floats]:
    """The mean time and cost of the changeovers into each stock."""
    times, lots, _ = jobs_of(model)
    options, stocks = model.options[model.is_instant], supplied_by_instants(model)
    wanted = (options["activity"] == Activity.CHANGE_OVER) & (stocks != NONE)
    jobs, stocks, size = options["next_mode"][wanted], stocks[wanted], len(model.stocks)
    counts = np.maximum(np.bincount(stocks, minlength=size), 1)
    total_times = np.bincount(stocks, np.where(lots[jobs] == NONE, times[jobs], 0.0), size)
    return total_times / counts, np.bincount(stocks, options["lump_cost"][wanted], size) / counts
