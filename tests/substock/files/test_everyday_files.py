"""Made-up files in the layouts of real exports give their right values, with no option.

`inputs/cases.csv` has each file's values, or the text of a message that will do in their place.
"""

import csv
import warnings
from pathlib import Path

import pytest

import substock
from formulations.errors import InputError
from substock.files.stock import read_stock
from substock.files.time_units import DAYS

INPUTS = Path(__file__).parent / "inputs"
CASES = list(csv.DictReader((INPUTS / "cases.csv").read_text("utf-8").splitlines()))


def values_of(path, kind, names):
    if kind == "history":
        return {p.name: p.demand_rate for p in substock.fit(path).products}
    if kind == "stock":
        return read_stock(path, names)
    if kind == "costs":
        plant = substock.fit(INPUTS / "history_clean.csv", costs=path).plant
        return {p.name: p.production_rate / DAYS[plant.time_unit] for p in plant.products}
    figure = {
        "plant": lambda p: p.demand_rate,
        "floor": lambda p: p.min_fill_rate,
        "holding": lambda p: p.holding_cost / p.demand_rate,
    }[kind]
    return {p.name: figure(p) for p in substock.read_plant(path).products}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_gives_its_right_value_or_its_message(case):
    right = {k: float(v) for k, v in (p.split("=") for p in case["right"].split(";") if p)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            values, said = values_of(INPUTS / case["file"], case["read_as"], list(right)), []
        except InputError as error:
            values, said = None, [str(error)]
    said = " ".join([*said, *(str(warning.message) for warning in caught)])
    allowed = case["or_a_message_with"]
    if not (allowed and allowed in said.replace(case["file"], "")):
        assert right, said
        assert values == pytest.approx(right, rel=0.005), said
