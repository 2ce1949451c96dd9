"""The rules that planners use today: a minimum and a maximum for each product.

With the mean m and the standard deviation s of recent demand, N = m + s Φ⁻¹(b / (b + h)).
`top-up` makes a product below N up to N. `min-max` takes its levels from the power approximation of
Ehrhardt and Mosier (1984), with K the mean cost of changing into the product:

    Q = 1.30 m^0.494 (K/h)^0.506 (1 + s²/m²)^0.116,    z = √(Qh / (sb)),
    r = 0.973 m + s (0.183/z + 1.063 − 2.192 z).

The minimum is r and the maximum r + Q. Both are capped at N if Q/m ≤ 1.5.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from formulations.schedule.demand import Floats
from formulations.schedule.problem import Shop
from formulations.schedule.schedule import Run, Schedule

WINDOWS = {"day": 28, "week": 13}  # the periods of demand that the rules look back on


class Levels(NamedTuple):
    """A product below its minimum is made up to its maximum."""

    minimum: Floats
    maximum: Floats


def top_up_levels(shop: Shop, recent: Floats) -> Levels:
    """The levels of `top-up`, from demand with a row for each period."""
    mean, sd = _moments(recent)
    total = shop.shortage_costs + shop.holding_costs
    service = np.divide(shop.shortage_costs, total, out=np.full(len(shop), 0.5), where=total > 0)
    level = mean + sd * ndtri(np.clip(service, 1e-9, 1 - 1e-9))
    return Levels(level, level)


def min_max_levels(shop: Shop, recent: Floats) -> Levels:
    """The levels of `min-max`."""
    mean, sd = _moments(recent)
    cap = top_up_levels(shop, recent).maximum
    holding, shortage = shop.holding_costs, shop.shortage_costs
    with np.errstate(divide="ignore", invalid="ignore"):
        batch = 1.30 * mean**0.494 * (shop.mean_into(shop.changeover_costs) / holding) ** 0.506
        batch *= (1 + (sd / mean) ** 2) ** 0.116
        z = np.sqrt(batch * holding / (sd * shortage))
        low = 0.973 * mean + np.where(sd > 0, sd * (0.183 / z + 1.063 - 2.192 * z), 0.0)
        cap = np.where(batch / mean > 1.5, np.inf, cap)
        levels = (np.where(mean > 0, np.fmin(level, cap), 0.0) for level in (low, low + batch))
        return Levels(*levels)


def follow_levels(
    shop: Shop,
    levels: Levels,
    recent: Floats,
    stock: Floats,
    set_up: int,
    batch_made: float,
    time: float,
) -> Schedule:
    """One period's runs: the set-up product first if it is due, then the least cover first.

    A batch is raised to the product's rules, and one that a period cut short is finished first.
    """
    mean = recent.mean(axis=0)
    cover = stock / np.maximum(mean, 1e-9)
    unfinished = _whole(shop, set_up, batch_made) - batch_made
    is_due = stock < levels.minimum
    due = [i for i in range(len(shop)) if is_due[i] and i != set_up]
    due.sort(key=lambda i: cover[i])
    if is_due[set_up] or unfinished > 1e-9 * shop.rates[set_up]:
        due.insert(0, set_up)
    runs = []
    for i in due:
        changeover = float(shop.changeover_times[set_up, i])
        if time - changeover <= 1e-12:
            continue
        made = batch_made if i == set_up and shop.smallest_batches[i] else 0.0
        wanted = levels.maximum[i] - stock[i] if is_due[i] else 0.0
        room = shop.max_stocks[i] - stock[i]
        quantity = _whole(shop, i, made + max(min(wanted, room), 0.0)) - made
        if quantity > room + 1e-9 * shop.rates[i]:
            quantity -= shop.batch_multiples[i] or quantity
            if made + quantity < shop.smallest_batches[i] * (1 - 1e-9):
                quantity = _whole(shop, i, made) - made
        if (quantity := min(quantity, (time - changeover) * shop.rates[i])) > 0:
            runs.append(Run(0, i, float(quantity)))
            time, set_up = time - changeover - quantity / shop.rates[i], i
    return Schedule(tuple(runs))


def _moments(recent: Floats) -> tuple[Floats, Floats]:
    return recent.mean(axis=0), recent.std(axis=0, ddof=1 if len(recent) > 1 else 0)


def _whole(shop: Shop, product: int, pieces: float) -> float:
    """The least whole batch that holds these pieces."""
    if pieces <= 0:
        return 0.0
    pieces, multiple = max(pieces, shop.min_batches[product]), shop.batch_multiples[product]
    return float(math.ceil(pieces / multiple - 1e-9) * multiple if multiple else pieces)
