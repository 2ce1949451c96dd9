"""Drawing named regions on a grid of stock levels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from formulations.mdp.events import Flags, Floats
from substock.reports.style import INK, PALE, RULE, label, legend, new_figure, plain_numbers


class Region(NamedTuple):
    """The cells in which a policy does one thing. A second colour is drawn as stripes."""

    words: str
    cells: Flags
    colour: str
    stripes: str | None = None


class Scale(NamedTuple):
    """An axis: its title, the evenly spaced levels of its cells, and the level at rest."""

    words: str
    levels: Floats
    rest: float | None


def region_map(
    title: str, scales: Sequence[Scale], regions: Sequence[Region], otherwise: str
) -> Figure:
    """A map on two scales, or a strip on one. Where regions overlap, the earlier one shows."""
    figure, axes = new_figure(title, 3.5 if len(scales) == 2 else 1.4)
    across = _edges(scales[0].levels)
    up = _edges(scales[1].levels) if len(scales) == 2 else np.array([-1.0, 1.0])
    free = np.ones((len(up) - 1, len(across) - 1), bool)
    entries: list[tuple[Artist, str]] = []
    for words, cells, colour, stripes in [*regions, Region(otherwise, free.copy(), PALE)]:
        if (shown := cells & free).any():
            look: dict[str, Any] = {"facecolor": colour, "edgecolor": stripes or RULE}
            look["hatch"] = stripes and "////"
            axes.add_artist(
                PathPatch(_outline(shown, across, up), linewidth=0, label=words, **look)
            )
            entries.append((Patch(linewidth=0.8 * (colour == PALE), **look), words))
            free &= ~cells
    lines = (axes.axvline, axes.axhline)
    for scale, axis, line in zip(scales, (axes.xaxis, axes.yaxis), lines, strict=False):
        axis.set_label_text(label(scale.words, 40))
        plain_numbers(axis, whole=bool((scale.levels % 1 == 0).all()), most=6)
        if scale.levels[0] < 0:
            line(0, color="white", linewidth=1.6, alpha=0.6)
            line(0, color=INK, linewidth=0.5, alpha=0.6)
    if all(scale.rest is not None for scale in scales):
        x, y = [*(scale.rest or 0.0 for scale in scales), 0.0][:2]
        (mark,) = axes.plot(
            x, y, "o", markersize=8, color="white", markeredgecolor=INK, markeredgewidth=2
        )
        entries.append((mark, "Hedging point"))
    axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    axes.spines[:].set_visible(False)
    axes.yaxis.set_visible(len(scales) == 2)
    legend(figure, entries)
    return figure


def _edges(levels: Floats) -> Floats:
    step = levels[1] - levels[0]
    return np.append(levels, levels[-1] + step) - step / 2


def _outline(cells: Flags, across: Floats, up: Floats) -> Path:
    """One path of all runs of cells: small in a page, and with no seams between rows."""
    changes = np.diff(cells.astype(int), axis=1, prepend=0, append=0)
    rows, starts = np.nonzero(changes == 1)
    stops = np.nonzero(changes == -1)[1]
    x = across[np.array([starts, stops, stops, starts])]
    y = up[np.array([rows, rows, rows + 1, rows + 1])]
    return Path.make_compound_path_from_polys(np.array([x, y]).T)
