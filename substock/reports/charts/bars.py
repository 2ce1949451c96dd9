"""Figures with one named row for each item."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from substock.reports.style import COLOURS, INK, label, legend, new_figure, plain_numbers
from substock.reports.wording import NOISE, number, short_names


def row_figure(
    title: str, names: Sequence[str], measure: str, width: int = 18
) -> tuple[Figure, Axes]:
    """A figure whose rows, at 0, 1, … from the top, carry names of at most `width` letters."""
    figure, axes = new_figure(title, 1.1 + len(names) * (0.36 if len(names) <= 6 else 0.24))
    axes.set_yticks(range(len(names)), [label(name) for name in short_names(names, width)])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.spines["left"].set_visible(False)
    axes.set_xlabel(label(measure, 30))
    axes.grid(axis="x")
    plain_numbers(axes.xaxis, most=4)
    return figure, axes


def stacked_bars(
    title: str,
    names: Sequence[str],
    parts: Mapping[str, ArrayLike],
    measure: str,
    colours: Sequence[str] = COLOURS,
    width: int = 18,
) -> Figure:
    """A bar for each name, made of the parts and marked with their sum."""
    figure, axes = row_figure(title, names, measure, width)
    totals, entries = np.zeros(len(names)), list[tuple[Artist, str]]()
    for (part, values), colour in zip(parts.items(), colours, strict=False):
        bars = axes.barh(range(len(names)), values, 0.62, totals, color=colour, edgecolor="white")
        totals = totals + np.asarray(values, dtype=float)
        entries.append((bars[0], part))
    totals[np.abs(totals) < NOISE * np.abs(totals).max()] = 0.0
    write_values(axes, totals.tolist(), [number(total, 3) for total in totals])
    if len(parts) > 1:
        legend(figure, entries)
    return figure


def write_values(axes: Axes, ends: Sequence[float], words: Sequence[str]) -> None:
    """Write beside the end of each row's bar, and leave room for it."""
    for row, (end, value) in enumerate(zip(ends, words, strict=True)):
        axes.annotate(
            value, (max(end, 0), row), (4, 0), textcoords="offset points", va="center", size=9.5
        )
    axes.set_xlim(
        min(0, 1.05 * min(ends)), max(0, *ends) * (1.1 + 0.04 * max(map(len, words))) or 1
    )
