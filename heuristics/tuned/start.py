"""The untuned settings, from queueing approximations alone.

A product's base stock lies between the one that it needs if it is always served first and the one
that it needs if always last. Between these, lots are added in order of urgency. If the stock kept
to that order, a total shortfall Y would take away the lots added last, and one more lot would save
the mean urgency of the job that is Y from the top. Lots are added while that mean is positive.
"""

import numpy as np

from formulations.mdp.events import Floats, Integers
from heuristics.tuned.parameters import NEVER
from heuristics.tuned.settings import Settings
from heuristics.tuned.urgency import urgencies
from heuristics.tuned.workload import Workload

# Fitted to exact optima of two to five products. The first three are in production times.
_LOOK_AHEAD = 1.2
_SOURCE_LOOK_AHEAD = 2.5
_LOOK_AHEAD_AT_REST = 0.7
_QUEUE_SHARE = 0.92  # that look-ahead already covers the rest of the queue
_FEW_SOURCES = 10  # with more products, a backorder can wait for a cheaper conversion
_MOST_LOTS = 200_000


def starting_settings(workload: Workload) -> Settings:
    """Settings that need no simulation. Fill-rate floors raise the costs of shortage."""
    plant, ones = workload.plant, np.ones(len(workload.demand))
    owed = workload.backlog + workload.lost_sale_cost * workload.order_rates
    floors = np.array([product.min_fill_rate or 0.0 for product in plant.products])
    implied = workload.holding * floors / (1 - floors)
    shortage_factor = np.maximum(1.0, np.divide(implied, owed, np.ones(len(owed)), where=owed > 0))
    # Fixed priorities could starve a backlog when the line cannot make all that is ordered.
    crowded = workload.direct_load > 0.9 and (workload.hops or workload.loses_sales.any())
    settings = Settings(
        base_stock=np.zeros(len(ones), np.int32),
        look_ahead=_LOOK_AHEAD * ones,
        shortage_factor=shortage_factor,
        weight=ones,
        top_share=ones,
        source_margin=1.0,
        conversion_divisor=min(1.0, (_FEW_SOURCES / len(ones)) ** 0.5) * ones,
        source_look_ahead=max(_SOURCE_LOOK_AHEAD, len(ones) / 4)
        * ones,  # a source serves all the others
        backlog_slope=0.1 if crowded else 0.0,
        make_ahead=2.0 if workload.hops else 0.0,
        conversion_price=NEVER if plant.limits.max_conversion_rate == 0 else 0.0,
    )
    return settings.shifted(_base_stocks(workload, settings, shortage_factor * owed))


def _base_stocks(workload: Workload, settings: Settings, owed: Floats) -> Integers:
    loads, load = workload.loads, workload.load
    if load == 0:
        return settings.base_stock
    # Each product's part of the mean work in the queue, times 1 − load.
    residual = loads * workload.lumpiness / workload.production
    last = workload.production * loads * residual.sum() / ((1 - load) * (1 - load + loads))
    last += loads * (workload.lumpiness - workload.production * residual) / (1 - load + loads)
    lowest = _newsvendor(workload, owed, loads, loads * workload.lumpiness / (1 - loads))
    highest = _newsvendor(workload, owed, loads / (1 - load + loads), last)
    highest = np.maximum(highest, lowest)

    look_ahead = np.full(len(loads), _LOOK_AHEAD_AT_REST)
    urgency = urgencies(workload, settings, look_ahead, int(highest.max()) + 2)[:, 1:]
    products, levels = np.nonzero(np.arange(urgency.shape[1]) < highest[:, None])
    order = np.lexsort((-urgency[products, levels], levels >= lowest[products]))
    waiting = ~workload.loses_sales & (workload.demand > 0)
    mean = urgency[products, levels].max(initial=0.0)
    mean = (
        (settings.shortage_factor * workload.backlog * workload.production)[waiting].min()
        if waiting.any()
        else mean
    )
    base_stock = np.zeros(len(loads), np.int32)
    queue = _QUEUE_SHARE * residual.sum() / (1 - load)
    for k, level in zip(products[order].tolist(), levels[order].tolist(), strict=True):
        stays = queue / (queue + 1 / workload.production[k])
        mean = stays * mean + (1 - stays) * urgency[k, level]
        if mean <= 0 and level >= lowest[k]:
            break
        base_stock[k] += 1
    return base_stock


def _newsvendor(workload: Workload, owed: Floats, busy: Floats, mean: Floats) -> Integers:
    """The best levels for shortfalls with this mean that are positive with the chance `busy`."""
    holding, levels = workload.holding, np.zeros(len(owed))
    used = np.flatnonzero(busy * (holding + owed) > holding)
    ratios = np.clip(1 - busy[used] / mean[used], busy[used], 1 - 1e-9)
    fractiles = holding[used] / (holding + owed)[used]
    levels[used] = np.ceil(np.log(fractiles / busy[used]) / np.log(ratios))
    # With lost sales the stock is at worst spread evenly over its levels.
    spread = np.sqrt(2 * owed[used] * workload.lumpiness[used] / holding[used]) - 1
    even = np.where(workload.loses_sales[used], np.maximum(np.floor(spread), 1), np.inf)
    levels[used] = np.minimum(levels[used], even)
    return levels.clip(0, _MOST_LOTS).astype(np.int32)
