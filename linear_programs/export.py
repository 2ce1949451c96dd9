"""Writing a program as an .lp or .mps file, with short ASCII names and a key to them."""

import json
import shutil
from pathlib import Path
from typing import Any

from formulations.mdp.events import Activity
from formulations.plant import Plant
from linear_programs.program import Program

SUFFIXES = (".lp", ".mps")


def write(program: Program, plant: Plant, path: Path) -> None:
    """Write the program in the format that the suffix names."""
    import pyomo.environ  # noqa: F401  (registers the writers)

    kind, names = path.suffix.lower()[1:], _names(program)

    def label(part: Any) -> str:
        # Users' own rows and variables are numbered, as their names could collide once in ASCII.
        return names.setdefault(id(part), f"added{len(names)}")

    options = {"labeler": label} | ({"skip_objective_sense": True} if kind == "mps" else {})
    body = path.with_name(path.name + ".body")
    try:
        program.pyomo.write(str(body), format=kind, io_options=options)
        with open(path, "w", encoding="ascii", newline="\n") as out, open(body) as written:
            mark = "\\" if kind == "lp" else "*"
            out.writelines(f"{mark} {line[:200]}\n" for line in _key(program, plant))
            shutil.copyfileobj(written, out)
    finally:
        body.unlink(missing_ok=True)


def _key(program: Program, plant: Plant) -> list[str]:
    lines = [
        "The long-run average cost of a make-to-stock plant, written by substock.",
        f"Cost is per {json.dumps(plant.time_unit)}; a profit is a negative cost.",
        f"A state lists each stock in lots of {plant.lot_size}: p3_m1 is (+3, -1).",
        f"t_STATE is the time in the state, out of {program.total:g}.",
        "y_STATE_ACTION is the part of that time in which the action runs.",
    ]
    lines += [f"Product {i}: {json.dumps(name)}" for i, name in enumerate(plant.names, start=1)]
    return lines + ["The stocks after the products are semi-finished."] * (plant.wip is not None)


def _names(program: Program) -> dict[int, str]:
    pyomo, columns = program.pyomo, program.columns
    model, (rows, options), (owners, events, _) = columns.model, columns.entries, columns.groups
    states = [
        "_".join(f"m{-level}" if level < 0 else f"p{level}" for level in state)
        for state in columns.states.tolist()
    ]
    actions = [
        {
            Activity.DEMAND: f"accept{o['source'] + 1}x{o['taken']}",
            Activity.MAKE: f"make{o['target'] + 1}",
            Activity.CONVERT: f"convert{o['source'] + 1}to{o['target'] + 1}",
            Activity.FINISH: f"finish{o['target'] + 1}",
            Activity.MAKE_WIP: f"wip{o['target'] + 1 - model.num_products}",
        }[Activity(o["activity"])]
        for o in model.options
    ]
    parts = [
        (pyomo.time_share, [f"t_{state}" for state in states]),
        (
            pyomo.running,
            [f"y_{states[x]}_{actions[o]}" for x, o in zip(rows, options, strict=True)],
        ),
        (pyomo.balance, [f"flow_{state}" for state in states]),
        (
            pyomo.capacity,
            [f"{model.labels[e]}_{states[x]}" for x, e in zip(owners, events, strict=True)],
        ),
        (pyomo.limit, [f"limit_{limit.label}" for limit in program.limits]),
        (pyomo.total, ["total"]),
        (pyomo.average_cost, ["average_cost"]),
    ]
    return {id(part[k]): name for part, names in parts for k, name in zip(part, names, strict=True)}
