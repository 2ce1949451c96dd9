"""A grid's replays of plans. Each case carries its tables, as workers may not see the files."""

import datetime
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from formulations import checks
from formulations.errors import InputError
from substock.files.calendars import read_calendar
from substock.files.histories import read_history
from substock.files.history import History, as_date
from substock.files.plan_tables import read_levels
from substock.files.plant_data import plant_from_dict, plant_to_dict
from substock.planning.input_workbook import PERIODS, Book, open_book
from substock.planning.inputs import read_plan_history
from substock.planning.pipeline import checked_limit
from substock.planning.replay import backtest_plan

Row = dict[str, Any]

_FILES = ("plant", "history", "levels", "calendar")
KEYS = ("replan", *_FILES, "split", "method", "time_limit", "hindsight")


class Replays:
    """Makes the arguments of `replay` from a grid whose files are named from `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._book, self._history = cache(open_book), cache(read_history)

    def arguments(self, data: Mapping[str, Any], options: Mapping[str, Any]) -> Row:
        """One combination: the plant in the grid itself, if any, and the values under [study]."""
        paths = {k: self._folder / checks.name(options[k], k) for k in _FILES if k in options}
        if ("plant" in paths) == bool(set(data) - {"format_version"}):
            raise InputError("give the plant once: in the grid itself, or as plant under [study].")
        book = self._book(paths["plant"]) if "plant" in paths else Book(plant_from_dict(data))
        history, levels, calendar = (book.pick(key, paths.get(key)) for key in _FILES[1:])
        if history is None:
            raise InputError('a replay needs orders. Give history = "orders.csv" under [study].')
        method, hindsight = options.get("method", "auto"), options.get("hindsight", False)
        checked_limit(method, options.get("time_limit"))
        if not isinstance(hindsight, bool):
            raise InputError(f"hindsight is {hindsight!r}. Give true or false.")
        return {
            "plant": plant_to_dict(book.plant),
            "history": _packed(read_plan_history(self._history(history), book.plant)),
            "levels": levels and np.array(read_levels(levels, book.plant.names)).tolist(),
            "calendar": read_calendar(calendar).to_dict(),
            "replan": checks.one_of(options["replan"], PERIODS, "replan"),
            "split": as_date(options["split"], "split").isoformat() if "split" in options else None,
            "method": method,
            "time_limit": options.get("time_limit"),
            "hindsight": hindsight,
        }


def replay(plant: Row, history: Row, levels: list[list[float]] | None, **options: Any) -> Row:
    """Each policy's cost and fill rate, and the plan's cost as a share of its rival's."""
    line = plant_from_dict(plant)
    own = levels and pd.DataFrame({"product": line.names, "min": levels[0], "max": levels[1]})
    result = backtest_plan(line, _unpacked(history, line.names), levels=own, **options)
    ours, rival = result.policies[:2]
    row: Row = {"periods": len(result.dates), "saving": result.saving}
    if rival.average_cost:
        row["cost_ratio"] = ours.average_cost / rival.average_cost
    for key, column in (("average_cost", "cost"), ("fill_rate", "fill_rate")):
        row |= {f"{column}_{p.name.replace('-', '_')}": getattr(p, key) for p in result.policies}
    return row if result.hindsight is None else row | {"hindsight": result.hindsight}


def _packed(history: History) -> Row:
    """The history as JSON data, with one line for each day and product."""
    days = (history.times - np.datetime64(history.start)) // np.timedelta64(1, "D")
    cells, places = np.unique(days * len(history.names) + history.products, return_inverse=True)
    return {
        "place": Path(history.place).name,
        "start": history.start.isoformat(),
        "end": history.end.isoformat(),
        "spacing": history.spacing,
        "cells": cells.tolist(),
        "quantities": np.bincount(places, history.quantities.clip(0)).tolist(),
    }


def _unpacked(packed: Row, names: tuple[str, ...]) -> History:
    start, end = (datetime.date.fromisoformat(packed[key]) for key in ("start", "end"))
    days, products = np.divmod(np.array(packed["cells"], np.int64), len(names))
    times = (np.datetime64(start) + days).astype("datetime64[s]")
    pieces = np.array(packed["quantities"], float)
    return History(
        packed["place"],
        names,
        times,
        products.astype(np.int32),
        pieces,
        start,
        end,
        packed["spacing"],
    )
