"""A study's charts as data, and drawing them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^v<>P"


@dataclass(frozen=True, eq=False)
class Chart:
    """A line or a set of bars for each column of `data`, along its index, in `unit`."""

    title: str
    data: pd.DataFrame
    unit: str
    bars: bool = False

    @property
    def known(self) -> pd.DataFrame:
        """The rows and columns that have any result."""
        return self.data.dropna(how="all").dropna(axis=1, how="all")

    def series_name(self, column: object) -> str:
        """A column for people. A bare number says nothing, so it gets the name of its list."""
        name = self.data.columns.name
        return words(column if name in (None, "policy", "model") else f"{name} = {words(column)}")

    def draw(self) -> "Figure":
        """The chart as a figure. Call it inside `reports.style.styled()`."""
        from substock.reports import style

        data = self.known
        height = min(9.0, 1.4 + 0.12 * len(data) * (data.shape[1] + 1)) if self.bars else 3.0
        figure, axes = style.new_figure(self.title, height)
        marks = _bars(axes, data) if self.bars else _lines(axes, data)
        along, across = (axes.yaxis, axes.xaxis) if self.bars else (axes.xaxis, axes.yaxis)
        along.set_label_text(style.label(words(data.index.name or "")))
        across.set_label_text(style.label(self.unit))
        across.grid(True)
        style.plain_numbers(across)
        if self.bars:
            along.set_ticks(range(len(data)), [style.label(words(row), 24) for row in data.index])
        if len(marks) > 1 or data.columns.name:
            names = map(self.series_name, data.columns)
            style.legend(figure, list(zip(marks, names, strict=True)))
        return figure


def words(label: object) -> str:
    """A column's name or a level, for people."""
    return f"{label:g}" if isinstance(label, float) else str(label).replace("_", " ").strip()


def _lines(axes: "Axes", data: pd.DataFrame) -> list["Artist"]:
    # Later marks are smaller, so that lines which coincide all show.
    return [
        axes.plot(
            values.dropna(), marker=_MARKERS[place % len(_MARKERS)], ms=max(3, 7 - 2 * place)
        )[0]
        for place, (_, values) in enumerate(data.items())
    ]


def _bars(axes: "Axes", data: pd.DataFrame) -> list["Artist"]:
    thickness = 0.8 / data.shape[1]
    first = np.arange(len(data)) - 0.4 + thickness / 2
    axes.invert_yaxis()
    return [
        axes.barh(first + place * thickness, values.to_numpy(float), thickness)[0]
        for place, (_, values) in enumerate(data.items())
    ]
