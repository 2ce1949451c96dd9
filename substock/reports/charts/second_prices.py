"""A look-up grid of the best second price for the stock that is left."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from formulations.market import Market
from formulations.market.demand import Floats
from pricing_qp.models.second_period import markdown
from substock.reports.page import Chart
from substock.reports.style import INK, MUTED, SHADES, label, legend, new_figure
from substock.reports.wording import number, short_names

_MOST_LEVELS = 7  # on each axis, so that a price fits into its cell
_MOST_MARKED = 4


def markdown_map(market: Market, price: float, left: Floats, words: str) -> Chart:
    """The grid, with a framed cell for each of the first rows of `left`."""
    marked = left[:_MOST_MARKED]
    across, up = (_levels(marked[:, k], market.demand.sizes[k]) for k in (0, 1))
    prices = markdown(market.demand, price, np.stack(np.meshgrid(across, up), axis=-1)).price
    figure, axes = new_figure("Second price for the stock left", 3.5)
    shades = np.asarray(Normalize()(np.ma.masked_invalid(prices)))
    axes.imshow(prices, cmap=SHADES, origin="lower", aspect="auto", interpolation="none")
    for (row, column), value in np.ndenumerate(prices):
        is_dark = np.isfinite(value) and shades[row, column] > 0.72
        colour = "white" if is_dark else INK if np.isfinite(value) else MUTED
        axes.text(column, row, _short(value), ha="center", va="center", color=colour, size=9.5)
    frame: dict[str, Any] = {"fill": False, "edgecolor": INK, "linewidth": 2}
    for first, second in marked:
        corner = (np.abs(across - first).argmin() - 0.5, np.abs(up - second).argmin() - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, clip_on=False, **frame))
    names = short_names(market.names, 20)
    for axis, levels, name in zip((axes.xaxis, axes.yaxis), (across, up), names, strict=True):
        axis.set_ticks(range(len(levels)), [_short(level) for level in levels])
        axis.set_label_text(label(f"Pieces left of {name}"))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    legend(figure, [(Patch(**frame), words)])
    caption = "Below zero is demand that was turned away. A dash means that both are sold out."
    return Chart(figure, caption, "markdown_map")


def _levels(marked: Floats, size: float) -> Floats:
    """The marked levels and zero, and round ones wherever those leave the widest gaps."""
    reach = max(np.abs(marked).max(), 0.1 * size)
    levels = np.unique(np.append(marked, 0.0).round(9 - int(np.log10(reach)))) + 0.0
    low, high = min(levels[0], -0.1 * reach), max(1.2 * levels[-1], 0.6 * reach)
    spare = MaxNLocator(_MOST_LEVELS, steps=[1, 2, 5, 10]).tick_values(low, high)
    while len(levels) < _MOST_LEVELS:
        gaps = np.abs(np.subtract.outer(spare, levels)).min(axis=1)
        if gaps.max() < 0.03 * reach:
            break
        levels = np.sort(np.append(levels, spare[gaps.argmax()]))
    return levels


def _short(value: float) -> str:
    """A number in about five letters."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= 10 * size:
            return number(value / size, 3) + suffix
    return number(value, 3)
