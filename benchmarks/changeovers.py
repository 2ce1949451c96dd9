"""Lines with changeovers: the exact solver beside Storm, and how far it reaches.

    python -m benchmarks.changeovers [--parts storm,sizes] [--packaging FOLDER]

Times are CPU seconds on one thread, each from a process of its own. FOLDER holds `plant.toml` and
`history.csv` of the packaging line, which is solved for the mean demand of its whole history.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import substock
from benchmarks import exact, peers
from benchmarks.exact import apart, ours, show
from substock import Changeover, Line, Plant, Product, Substitution

TIMES = [[0, 0.5, 1], [0.7, 0, 0.6], [0.4, 0.9, 0]]
COSTS = [[0, 2, 4], [3, 0, 2], [1.5, 3.5, 0]]
THREE = Plant(
    [Product("A", 0.15, 1, 1, 9), Product("B", 0.15, 1, 0.8, 6), Product("C", 0.1, 1, 0.5, 4)],
    Substitution(3, 2),
    changeovers=[
        Changeover("ABC"[i], "ABC"[j], TIMES[i][j], COSTS[i][j])
        for i, j in np.ndindex(3, 3)
        if i != j
    ],
)
TWO = Plant(
    [Product("A", 0.4, 1, 0.2, 2), Product("B", 0.4, 1, 0.2, 0.5)],
    Substitution(5, 1),
    line=Line(0.5, 1),
)
# Boxes from `peers.smallest_box` at 1e-5. The run shows Storm's error, so a wrong one would show.
# The first is too small for that accuracy, which favours Storm. It was not searched for.
BESIDE_STORM = {
    "the benchmark plant": (
        replace(exact.THREE, line=Line(0.5, 1)),
        [(-9, 5), (-15, 4), (-44, 13)],
    ),
    "three products": (THREE, [(-8, 3), (-7, 5), (-9, 2)]),
    "two products": (TWO, [(-16, 8), (-61, 6)]),
}


def even_line(count: int, load: float, phases: int = 1) -> Plant:
    """Costs that fall in even steps. A changeover takes half a lot's time."""
    costs = zip(np.linspace(1, 0.5, count), np.linspace(9, 4, count), strict=True)
    products = [Product(f"P{i}", load / count, 1, h, b) for i, (h, b) in enumerate(costs)]
    return Plant(products, line=Line(0.5, 3, phases))


def beside_storm(cap: float) -> None:
    """Our whole solve to 1e-5, and Storm's solve alone on the smallest box that is as exact."""
    rows = []
    for name, (line, box) in BESIDE_STORM.items():
        run = apart(ours, line, 1e-5, repeats=3, method="lp")
        storm = apart(peers.storm, line, box, cap=cap)
        theirs = [f"over {cap:g}", None, None]
        if storm is not None:
            theirs = [
                storm.seconds,
                f"{storm.cost / run.cost - 1:.0e}",
                storm.seconds / run.seconds,
            ]
        rows.append([name, run.load, run.states, run.seconds, *theirs])
    headers = ["line", "load", "states", "seconds", "Storm", "its error", "times ours"]
    show("Beside Storm", headers, rows)


def sizes(cases: list[tuple[str, Plant, float]]) -> None:
    """What each line costs to solve."""
    rows = []
    for name, line, tolerance in cases:
        run = apart(ours, line, tolerance)
        figures = (run.status, f"{run.cost:.7g}", run.states, run.seconds, run.gigabytes)
        rows.append([name, f"{tolerance:g}", *figures])
    show("Larger lines", ["line", "tolerance", "status", "cost", "states", "seconds", "GB"], rows)


def packaging(folder: Path) -> Plant:
    """The packaging line in lots of 1,000 pieces, a quarter of a week."""
    import pandas as pd

    plant, demand = substock.read_plant(folder / "plant.toml"), pd.read_csv(folder / "history.csv")
    products = [replace(p, demand_rate=float(demand[p.name].mean())) for p in plant.products]
    return replace(plant, products=products, lot_size=1000)


def main() -> None:
    """Run the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", default="storm,sizes", help="default: %(default)s")
    parser.add_argument("--cap", type=float, default=600, help="seconds allowed to Storm")
    parser.add_argument("--packaging", type=Path, help="the folder of the packaging line")
    arguments = parser.parse_args()
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if "storm" in arguments.parts:
        beside_storm(arguments.cap)
    cases = [
        ("3 products, load 0.6", even_line(3, 0.6), 1e-6),
        ("the same, 4 phases", even_line(3, 0.6, 4), 1e-6),
        ("4 products, load 0.5", even_line(4, 0.5), 1e-4),
        ("5 products, load 0.4", even_line(5, 0.4), 1e-3),
    ]
    cases = cases if "sizes" in arguments.parts else []
    if arguments.packaging:
        cases.append(("packaging, load 0.78", packaging(arguments.packaging), 1e-6))
    if cases:
        sizes(cases)


if __name__ == "__main__":
    main()
