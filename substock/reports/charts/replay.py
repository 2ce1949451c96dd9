"""The stock through a replay of real orders."""

import numpy as np
from matplotlib import dates
from matplotlib.artist import Artist

from formulations.mdp.events import Floats
from substock.backtesting.result import Backtest, RuleResult
from substock.reports.page import Chart
from substock.reports.style import AMBER, BLUE, INK, legend, new_figure, plain_numbers
from substock.reports.wording import short_names

_SPANS = 150


def stock_path(backtest: Backtest, product: int, rules: dict[str, RuleResult]) -> Chart:
    """One product's net stock under two rules, by their names, with the first on top."""
    figure, axes = new_figure(f"Stock of {short_names(backtest.plant.names, 28)[product]}", 2.5)
    start = dates.date2num(backtest.history.start)
    entries: list[tuple[Artist, str]] = []
    for place, (name, rule) in enumerate(rules.items()):
        times, _, levels = rule.trace[rule.trace[:, 1] == product].T
        kept = _extremes(times, levels)
        (line,) = axes.step(
            start + times[kept] * backtest.days_per_time_unit,
            levels[kept],
            where="post",
            color=(BLUE, AMBER)[place],
            linewidth=(0.9, 1.4)[place],
            zorder=3 - place,
        )
        entries.append((line, name))
    axes.axhline(0, color=INK, linewidth=0.6)
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_ylabel("Net stock in pieces")
    axes.margins(x=0.01)
    axes.grid(axis="y")
    plain_numbers(axes.yaxis)
    legend(figure, entries)
    return Chart(figure, "", f"stock_path_{product + 1}")


def _extremes(times: Floats, levels: Floats) -> list[int]:
    """The lowest, highest and last point of each short span: all that the eye would see."""
    cuts = np.searchsorted(times, np.linspace(times[0], times[-1], _SPANS + 1)[1:-1])
    kept = {0}
    for span in np.split(np.arange(len(times)), cuts):
        if len(span):
            kept |= {span[levels[span].argmin()], span[levels[span].argmax()], span[-1]}
    return sorted(kept)
