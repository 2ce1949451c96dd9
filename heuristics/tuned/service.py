"""Bringing settings within the plant's limits.

A missed fill-rate floor raises the product's base stock and its shortage costs. Too many
conversions raise their price. Too much stock takes away the lots that earn the least and that no
floor needs.

Whole lots meet a limit with room to spare. A partial top lot then uses that room up.
"""

from dataclasses import replace

import numpy as np

from formulations.mdp.events import Floats, Integers
from heuristics.simulation.statistics import Statistics
from heuristics.tuned.family import Member
from heuristics.tuned.settings import Settings
from heuristics.tuned.trials import Trial
from heuristics.tuned.workload import Workload

_BISECTIONS = 6
_UNPAID = 1.1  # a top lot that saves less than this times its holding cost is there for a floor


def mended(trial: Trial[Member], stage: int, excess: Floats, attempt: int) -> Member:
    """Settings that should exceed the limits by less. Later attempts take larger steps."""
    experiment, settings, seen = trial.experiment, trial.settings, trial.statistics(stage)
    workload, lots = experiment.workload, np.zeros(len(settings.base_stock), int)
    protected = np.zeros(len(lots), bool)
    for limit, over in zip(experiment.limits, excess, strict=True):
        if (k := limit.product) is not None:
            protected[k] = over > -0.5 * limit.bound
            if over > 0:
                lots[k] = _lots_lacking(workload, seen, k, over)
                if attempt > 0:
                    settings = settings.hurried(k, 1.3)
        elif limit.converted and over > 0:
            unit = float((workload.holding / workload.production).mean())
            growth = 1.1 + min(over / (limit.bound or over), 1.0)
            price = max(settings.conversion_price, unit) * growth
            settings = replace(settings, conversion_price=price)
        elif over > 0:
            droppable = settings.base_stock.clip(0) * ~protected
            lots -= _lots_to_drop(workload, seen, droppable, over / workload.plant.lot_size)
    return settings.shifted(lots)


def trimmed(trial: Trial[Settings], stage: int, margin: float) -> Settings:
    """The cheapest settings found with partial top lots that meet the limits, as `trial` does."""
    experiment, settings = trial.experiment, trial.settings
    more, top = merits(experiment.workload, trial.statistics(stage))
    # For each limit, the product whose top lot answers it.
    owners = {
        place: k
        for place, limit in enumerate(experiment.limits)
        if (k := limit.product) is not None and settings.base_stock[k] > 0 and top[k] < _UNPAID
    }
    safe = np.ones(len(more))
    capped = [place for place, limit in enumerate(experiment.limits) if limit.held.any()]
    if capped and not owners:
        k = int(((more - 1) * experiment.workload.holding).argmax())
        owners, safe[k] = {capped[0]: k}, 0.0
        settings = settings.shifted(1 - safe)
    risky, places, products = 1 - safe, list(owners), list(owners.values())
    for step in range(_BISECTIONS + 1 if owners else 0):
        middle = safe.copy()
        if step < _BISECTIONS:
            middle[products] = (safe + risky)[products] / 2
        # The line is often idle, so a small share already makes most of the lot.
        partial = replace(settings, top_share=np.maximum(middle**2, 1e-6))
        other = Trial(experiment, trial.family, partial)
        broken = other.excess(stage, margin) > 0
        if not broken.any() and other.scores(stage).mean() < trial.scores(stage).mean():
            trial = other
        safe[products] = np.where(broken[places], safe[products], middle[products])
        risky[products] = np.where(broken[places], middle[products], risky[products])
    return trial.settings


def merits(workload: Workload, seen: Statistics) -> tuple[Floats, Floats]:
    """The saving of one more lot, and that of the top lot, each over its holding cost."""
    owing, empty = seen.time_below(0), seen.time_below(1)
    lost = workload.lost_sale_cost * workload.order_rates
    stakes = workload.holding + workload.backlog
    holding = np.where(workload.holding > 0, workload.holding, np.inf)
    return (stakes * owing + lost * empty / 2) / holding, (stakes + lost) * empty / holding


def _lots_lacking(workload: Workload, seen: Statistics, k: int, excess: float) -> int:
    """How far the product's law of net stock has to shift to serve `excess` more of its demand."""
    gained = (seen.times[k][seen.levels[k] <= 0][::-1] / seen.time.sum()).cumsum()
    if workload.loses_sales[k] or not (gained >= excess).any():
        return max(1, int(seen.levels[k][seen.times[k] > 0].max()) // 8)
    return 1 + int((gained >= excess).argmax())


def _lots_to_drop(workload: Workload, seen: Statistics, most: Integers, excess: float) -> Integers:
    """Enough of the least useful lots to take away about half of the excess stock."""
    top, stocked = merits(workload, seen)[1], 1 - seen.time_below(1)
    worth, lots = top * workload.holding + 1e-12, np.zeros(len(top), int)
    left = excess / 2
    while left > 0 and (free := most > lots).any():
        k = np.where(free, worth, np.inf).argmin()
        lots[k], left = lots[k] + 1, left - max(stocked[k], 0.05)
        worth[k] *= 1 + 2 / most[k]
    return lots
