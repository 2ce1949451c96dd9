"""The reference lines with changeovers."""

import csv
from pathlib import Path

import numpy as np

from formulations.plant import Changeover, Conversion, Line, Plant, Product

with open(Path(__file__).with_name("reference") / "changeover_optima.csv") as file:
    LINE_ROWS = list(csv.DictReader(file))


def line_of(row):
    """The plant of a row of `changeover_optima.csv`."""
    count = int(row["products"])
    names = "ABC"[:count]

    def cells(key, shape):
        rows = [[float(cell) for cell in part.split(";")] for part in row[key].split("|")]
        return np.broadcast_to(np.squeeze(rows), shape).tolist()

    keys = ("demand_rate", "production_rate", "holding_cost", "backorder_cost")
    sizes = {int(k): float(p) for k, p in (s.split(":") for s in row["order_sizes"].split(";"))}
    products = [
        Product(*values, order_sizes=sizes)
        for values in zip(names, *(cells(key, count) for key in keys), strict=True)
    ]
    pairs = [(i, j) for i in range(count) for j in range(count) if i != j]

    def by_pair(kind, *keys):
        tables = [cells(key, (count, count)) for key in keys]
        return [kind(names[i], names[j], *(table[i][j] for table in tables)) for i, j in pairs]

    conversions = by_pair(Conversion, "substitution_rate", "substitution_cost")
    return Plant(
        products,
        conversions=[pair for pair in conversions if pair.rate > 0],
        line=Line(phases=int(row["phases"])),
        changeovers=by_pair(Changeover, "changeover_time", "changeover_cost"),
    )
