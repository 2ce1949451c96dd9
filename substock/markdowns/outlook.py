"""What is likely to happen under a policy, from its simulated seasons."""

from typing import NamedTuple

import numpy as np

from formulations.season.demand import Demand, Flags, Floats, Integers
from pricing_qp.season.simulation import Runs

BANDS = (0.05, 0.25, 0.75, 0.95)
_FEWEST_RUNS = 10  # with stock, to say what a product's discount would then be


class Outlook(NamedTuple):
    """Arrays by period and product, unless they say otherwise.

    Attributes
    ----------
    levels
        The median level among the seasons in which the product still has stock.
    in_stock, left
        The chance of having any as the period starts, and the mean pieces as it ends.
    sell_out_chance
        By product, of having none at the season's end.
    sell_through
        By quantile of `BANDS` and by period: the share of all pieces that is sold by its end.
    left_range, revenue_range
        The outer two quantiles: of each product's last stock, and of the season's revenue.
    """

    levels: Integers
    in_stock: Floats
    left: Floats
    sell_out_chance: Floats
    sell_through: Floats
    left_range: Floats
    revenue_range: Floats


def outlook_of(demand: Demand, in_force: Integers, selling: Flags, runs: Runs | None) -> Outlook:
    """The `runs` are those of the `selling` products. The others stay as they are."""
    periods, outer = len(demand.traffic), (BANDS[0], BANDS[-1])
    stock = demand.stock.astype(float)
    levels, left = np.tile(in_force, (periods, 1)), np.tile(stock, (periods, 1))
    in_stock, left_range = (left > 0).astype(float), np.tile(stock, (2, 1))
    sell_out_chance, sell_through = 1 - in_stock[0], np.zeros((len(BANDS), periods))
    revenue_range = np.full(2, stock[~selling] @ demand.salvage[~selling])
    if runs is not None:
        for t, chosen in enumerate(runs.levels):
            stocked, after = runs.stock[t] > 0, runs.stock[t + 1]
            in_stock[t, selling], left[t, selling] = stocked.mean(axis=0), after.mean(axis=0)
            sold = stock[selling].sum() - after.sum(axis=1)
            sell_through[:, t] = np.quantile(sold, BANDS) / stock.sum()
            enough = stocked.sum(axis=0) >= _FEWEST_RUNS
            levels[t:, np.flatnonzero(selling)[enough]] = _median(chosen, stocked)[enough]
        left_range[:, selling] = np.quantile(runs.stock[-1], outer, axis=0, method="nearest")
        sell_out_chance[selling] = (runs.stock[-1] == 0).mean(axis=0)
        revenue_range += np.quantile(runs.revenue, outer)
    if demand.markdown_only:
        levels = np.maximum.accumulate(levels)
    return Outlook(levels, in_stock, left, sell_out_chance, sell_through, left_range, revenue_range)


def _median(levels: Integers, counted: Flags) -> Integers:
    """Each product's lower median over the runs that count."""
    ordered = np.sort(np.where(counted, levels, levels.max()), axis=0)
    middle = np.maximum(counted.sum(axis=0) - 1, 0) // 2
    return ordered[middle, np.arange(levels.shape[1])]
