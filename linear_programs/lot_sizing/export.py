"""Writing the MILP as an .lp or .mps file, with short ASCII names and a key to them."""

import json
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from formulations.model_files import write_model
from formulations.schedule.problem import Problem

_KEY = (
    "A plan of runs on one line, written by substock. The objective is its total cost.",
    "A name ends in its products, p1 and so on, and its period, counted from 0.",
    "made, converted, on_hand and short are pieces. set_up is 1 for the product on the line at the",
    "period's start, and changes_to is 1 if the line changes to the product within the period.",
)


def write(model: Any, problem: Problem, path: Path) -> None:
    """Write the model in the format that the suffix names."""
    labels = {name: f"p{i}" for i, name in enumerate(problem.shop.names, start=1)}
    names = {}
    for part in model.component_objects((pyo.Var, pyo.Constraint, pyo.Objective)):
        for index, entry in part.items():
            keys = () if index is None else index if isinstance(index, tuple) else (index,)
            name = "_".join([part.local_name, *(labels.get(key, str(key)) for key in keys)])
            if name.isascii() and name.isidentifier():
                names[id(entry)] = name
    products = [f"{label}: {json.dumps(name)}" for name, label in labels.items()]
    write_model(model, path, [*_KEY, *products], names)
