"""Bringing settings within the plant's limits.

A missed fill-rate floor raises the product's base stock and its shortage costs. Too many
conversions raise their price. Too much stock takes away the lots that earn the least and that no
floor needs.
"""

from dataclasses import replace

import numpy as np

from formulations.mdp.events import Flags, Floats, Integers
from heuristics.simulation.statistics import Statistics
from heuristics.tuned.margins import merits, time_below
from heuristics.tuned.settings import Settings
from heuristics.tuned.trials import Experiment, Trial


def mended(trial: Trial, stage: int, excess: Floats, attempt: int) -> Settings:
    """Settings that should exceed the limits by less. Later attempts take larger steps."""
    experiment, settings, statistics = trial.experiment, trial.settings, trial.statistics(stage)
    line, lots = experiment.workload.line, np.zeros(len(trial.settings.base_stock), int)
    protected = np.zeros(len(lots), bool)
    for limit, over in zip(experiment.limits, excess, strict=True):
        if (k := limit.product) is not None:
            protected[k] = over > -0.5 * limit.bound
            if over > 0:
                lots[k] = _lots_lacking(experiment, statistics, k, over)
                if attempt > 0:
                    settings = settings.scaled("shortage_factor", 1.3, k).scaled(
                        "look_ahead", 1.1, k
                    )
        elif limit.converted and over > 0:
            unit = float((line.holding / line.production).mean())
            growth = 1.1 + min(over / (limit.bound or over), 1.0)
            price = max(settings.conversion_price, unit) * growth
            settings = replace(settings, conversion_price=price)
        elif over > 0:
            lots -= _lots_to_drop(
                experiment, settings, statistics, over / experiment.plant.lot_size, protected
            )
    return settings.shifted(lots)


def _lots_lacking(experiment: Experiment, statistics: Statistics, k: int, excess: float) -> int:
    """How far the product's law of net stock has to shift to serve `excess` more of its demand."""
    levels = statistics.lowest[k] + np.arange(statistics.times.shape[1])
    gained = (statistics.times[k][levels <= 0][::-1] / statistics.time.sum()).cumsum()
    if experiment.workload.loses_sales[k] or not (gained >= excess).any():
        return max(1, int(levels[statistics.times[k] > 0].max()) // 8)
    return 1 + int((gained >= excess).argmax())


def _lots_to_drop(
    experiment: Experiment,
    settings: Settings,
    statistics: Statistics,
    excess: float,
    protected: Flags,
) -> Integers:
    """Enough of the least useful lots to take away about half of the excess stock."""
    top, stocked = merits(experiment.workload, statistics)[1], 1 - time_below(statistics, 1)
    worth, lots = top * experiment.workload.line.holding + 1e-12, np.zeros(len(top), int)
    left = excess / 2
    while left > 0 and (free := (settings.base_stock > lots) & ~protected).any():
        k = np.where(free, worth, np.inf).argmin()
        lots[k], left = lots[k] + 1, left - max(stocked[k], 0.05)
        worth[k] *= 1 + 2 / settings.base_stock[k]
    return lots
