"""Untuned settings for a line with changeovers, from economic runs and normal safety stocks."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.settings import DUE_DATES, STOCK_LEVELS, RunSettings

_CUT_SLOPE = 0.5  # below 1, runs lengthen as the line falls behind, so that it catches up
_LOOK_AHEAD = 0.5
_MOST_HUBS = 3
_OUT_OF_THE_WAY = 10  # runs of backlog, beyond which even a product that is converted into is made


def starting_settings(line: RunLine) -> RunSettings:
    """Settings that need no simulation, and convert nothing."""
    ones, fractiles = np.ones(len(line.demand)), _fractiles(line)
    # A product that falls due waits for the rest of another's run, and for its own changeover.
    lots = line.loads * line.lumpiness / line.production
    others = line.loads @ line.run_times - line.loads * line.run_times
    waits = line.setup_times + (others / 2 + lots.sum()) / np.sqrt(1 - line.load)
    spreads = np.sqrt(line.demand * waits * (2 * line.lumpiness - 1 + line.demand * waits / 2))
    quantiles = np.array([NormalDist().inv_cdf(fractile) for fractile in fractiles])
    # In a long run the stock is seldom near its lowest, so less of a margin pays.
    safety = quantiles * spreads**2 / (spreads + line.runs / 4) - (1 - fractiles) * line.runs
    reorder = np.maximum(line.demand * waits + safety - 1, np.where(line.loses_sales, 0, -np.inf))
    # Short runs need at least the base stock of a line that changes over for free.
    reorder = np.maximum(
        reorder, _alone(line, line.loads / (1 - line.load + line.loads)) - line.runs
    )
    reorder = _whole(np.where(line.demand > 0, reorder, -1))
    top = reorder + _whole(np.where(line.demand > 0, line.runs, 1))
    low = np.minimum(np.maximum(_alone(line, line.loads), reorder + 1), top)
    below = line.loses_sales.astype(np.int32)
    return RunSettings(
        rule=DUE_DATES,
        place=line.cycle_places(),
        base_stock=top,
        reorder_point=reorder,
        idle_stock=low,
        build_slope=ones / 2,
        least_stock=low,
        cut_slope=_CUT_SLOPE * ones,
        weight=np.sqrt(_lateness_costs(line) / _lateness_costs(line).mean()),
        sequence_weight=1.0,
        look_ahead=_LOOK_AHEAD,
        convert_below=below,
        convert_below_in_run=below,
        reserve=0 * below,
        reserve_in_run=0 * below,
        conversion_worth=np.maximum(line.backlog * waits + line.lost_sale_cost, 1e-6),
    )


def stable_settings(line: RunLine) -> RunSettings:
    """The starting settings, with conversions if the line cannot keep up without."""
    settings = starting_settings(line)
    if line.direct_load < 1 or not line.plant.pairs:
        return settings
    settings = next(converting_starts(line, settings))
    faster = (line.pairs["option"] != NONE) & (line.production > line.production[:, None])
    for target in np.flatnonzero(faster.any(axis=1)).tolist():
        settings = converted_into(line, target, settings)
    # A source has to be made before there is anything to convert.
    return settings.shifted(
        faster.any(axis=0) * (1 - settings.reorder_point.clip(max=1)), STOCK_LEVELS
    )


def converting_starts(line: RunLine, settings: RunSettings) -> Iterator[RunSettings]:
    """The settings with conversions as a help, and then with one product that supplies others."""
    below, none = line.loses_sales.astype(np.int32), np.zeros(len(line.demand), np.int32)
    helped = replace(settings, convert_below=below, convert_below_in_run=below)
    helped = replace(helped, reserve=none, reserve_in_run=none, conversion_price=0.0)
    yield helped
    yield helped.scaled("conversion_worth", 4.0)
    yield replace(helped, reserve=np.maximum(settings.reorder_point, 0), convert_below=below + 1)
    feeds = line.pairs["option"].T != NONE
    for hub in np.argsort(-(feeds @ line.demand + line.demand) * line.production)[:_MOST_HUBS]:
        if feeds[hub].any():
            pooled = replace(helped, pooling=1.0)
            for target in np.flatnonzero(feeds[hub]).tolist():
                pooled = converted_into(line, target, pooled)
            load = (feeds[hub] @ line.demand + line.demand[hub]) / line.production[hub]
            level = _alone(line, np.full(len(none), load))[hub]
            for top in {level, max(level - 1, 1)}:
                yield _with_levels(pooled, hub, top, top - 1)


def converted_into(line: RunLine, target: int, settings: RunSettings) -> RunSettings:
    """The settings under which the line leaves a product to conversions."""
    deep = -round(_OUT_OF_THE_WAY * (line.runs[target] + line.lumpiness[target]))
    worth, costs = settings.conversion_worth.copy(), line.pairs["cost"][target]
    worth[target] = max(worth[target], 2 * costs[np.isfinite(costs)].max())
    return _with_levels(replace(settings, conversion_worth=worth), target, 0, deep)


def _with_levels(settings: RunSettings, product: int, level: int, reorder: int) -> RunSettings:
    mine = np.arange(len(settings.place)) == product
    for key in ("base_stock", "idle_stock", "least_stock"):
        settings = settings.shifted(mine * (level - getattr(settings, key)), (key,))
    return settings.shifted(mine * (reorder - settings.reorder_point), ("reorder_point",))


def _fractiles(line: RunLine) -> Floats:
    """The share of the time for which each product should be in stock."""
    owed = line.backlog + line.lost_sale_cost * line.order_rates
    floors = [product.min_fill_rate or 0.0 for product in line.plant.products]
    return np.maximum(owed / np.maximum(owed + line.holding, 1e-300), floors).clip(0.01, 0.9999)


def _lateness_costs(line: RunLine) -> Floats:
    owed = line.backlog + line.lost_sale_cost * line.order_rates
    return np.maximum(owed * line.production, 1e-300)


def _alone(line: RunLine, loads: Floats) -> Integers:
    """Each product's best base stock if the line made nothing else, at these loads."""
    lots = np.log(1 - _fractiles(line)) / np.log(loads.clip(1e-9, 0.95))
    return _whole(np.floor(lots * line.lumpiness))


def _whole(lots: Floats) -> Integers:
    return np.rint(lots).astype(np.int32)
