"""Writing a program as an .lp or .mps file, with short ASCII names and a key to them."""

import json
from pathlib import Path

from formulations.mdp.events import NONE, Activity, Records
from formulations.model_files import write_model
from formulations.plant import Plant
from formulations.plant.changeovers import Mode, Work, line_modes
from linear_programs.program import Program


def write(program: Program, plant: Plant, path: Path, cost_scale: float) -> None:
    """Write the format that the suffix names. `cost_scale` is the rough size of the optimum."""
    with program.in_natural_units(cost_scale) as unit:
        write_model(program.pyomo, path, _key(program, plant, unit), _names(program, plant))


def _key(program: Program, plant: Plant, unit: float) -> list[str]:
    lines = [
        "The long-run average cost of a make-to-stock plant, written by substock.",
        f"Cost is per {json.dumps(plant.time_unit)}; a profit is a negative cost.",
        f"A state lists each stock in lots of {plant.lot_size}: p3_m1 is (+3, -1).",
        f"t_STATE is the time in the state, out of {program.total:g}.",
        "y_STATE_ACTION is the part of that time in which the action runs.",
    ]
    if unit != 1:
        lines.insert(2, f"Multiply the objective by {unit:g} to get that cost.")
    lines += [f"Product {i}: {json.dumps(name)}" for i, name in enumerate(plant.names, start=1)]
    if plant.wip:
        lines.append("The stocks after the products are semi-finished.")
    if plant.has_changeovers:
        lines += [
            "A state ends in the line's mode. free2 is free and set up for product 2, and",
            "lot2phase1 is making a lot of it. into2wayKphase1 is changing over to it, with",
            "one K for each time that this can take.",
            "y_STATE_start_MODE takes no time. It counts the starts while, on average, the plant",
            f"is asked for {program.total:g} lots.",
        ]
    return lines


def _mode(mode: Mode, position: int) -> str:
    """Changeovers into one product differ by their times, so they carry their `position`."""
    return {
        Work.IDLING: f"free{mode.product + 1}",
        Work.MAKING: f"lot{mode.product + 1}phase{mode.phase + 1}",
        Work.CHANGING: f"into{mode.product + 1}way{position - mode.phase}phase{mode.phase + 1}",
    }[mode.work]


def _action(option: Records, num_products: int, modes: list[str]) -> str:
    source, target = option["source"] + 1, option["target"] + 1
    if option["next_mode"] != NONE:
        return f"start_{modes[option['next_mode']]}"
    return {
        Activity.DEMAND: f"accept{source}x{option['taken']}",
        Activity.MAKE: f"make{target}",
        Activity.CONVERT: f"convert{source}to{target}",
        Activity.FINISH: f"finish{target}",
        Activity.MAKE_WIP: f"wip{target - num_products}",
    }[Activity(int(option["activity"]))]


def _state(state: list[int], num_stocks: int, modes: list[str]) -> str:
    levels = [f"m{-level}" if level < 0 else f"p{level}" for level in state[:num_stocks]]
    return "_".join(levels + [modes[mode] for mode in state[num_stocks:]])


def _names(program: Program, plant: Plant) -> dict[int, str]:
    pyomo, columns = program.pyomo, program.columns
    model, (rows, options), (owners, events, _) = columns.model, columns.entries, columns.groups
    modes = [_mode(mode, position) for position, mode in enumerate(line_modes(plant))]
    states = [_state(state, len(model.stocks), modes) for state in columns.states.tolist()]
    actions = [_action(option, model.num_products, modes) for option in model.options]
    owners, events = owners[columns.capped], events[columns.capped]
    running = [f"y_{states[x]}_{actions[o]}" for x, o in zip(rows, options, strict=True)]
    capacity = [f"{model.labels[e]}_{states[x]}" for x, e in zip(owners, events, strict=True)]
    parts = [
        (pyomo.time_share, [f"t_{state}" for state in states]),
        (pyomo.running, running),
        (pyomo.balance, [f"flow_{state}" for state in states]),
        (pyomo.capacity, capacity),
        (pyomo.limit, [f"limit_{limit.label}" for limit in program.limits]),
        (pyomo.total, ["total"]),
        (pyomo.average_cost, ["average_cost"]),
    ]
    return {id(part[k]): name for part, names in parts for k, name in zip(part, names, strict=True)}
