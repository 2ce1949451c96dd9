"""The moves of the search over policies with runs, and the order in which rules are tuned."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from formulations.mdp.events import Floats
from heuristics.tuned.parameters import NEVER
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.settings import (
    CYCLIC,
    DUE_DATES,
    SOURCE_LEVELS,
    STOCK_LEVELS,
    TARGET_LEVELS,
    RunSettings,
)
from heuristics.tuned.runs.start import converted_into
from heuristics.tuned.search import FEW, Move, Search, both_ways

_JUMPS = 30
_TOP, _REORDER, _IDLE, _LEAST = ((key,) for key in STOCK_LEVELS)


class RunSearch(Search[RunSettings]):
    """A product's levels move in steps that are a share of its economic run."""

    workload: RunLine

    def moves(self, sweep: int) -> Iterator[list[Move]]:
        """First all products together, and then each, from the dearest."""
        line, settings = self.workload, self.settings
        factor, steps = (2.0, 1.6, 1.3)[sweep % 3], line.runs * (0.25, 0.12, 0.06)[sweep % 3]
        directions = self._directions()
        for keys, products in directions:
            yield _up_and_down(keys, steps, products)
        yield from self._broad_factors(factor)
        if sweep < self.broad_sweeps - 1:
            return
        dearest = np.argsort(-line.holding * (line.runs + settings.base_stock.clip(0)))
        everyone = np.arange(len(steps))
        for keys, products in directions:
            for k in dearest[products[dearest]]:
                yield _up_and_down(keys, steps, everyone == k)
        if settings.converts:
            for k in np.flatnonzero(np.isfinite(line.cheapest)).tolist():
                yield [partial(converted_into, line, k)]
                yield both_ways("conversion_worth", factor**2, k)
        if settings.rule == CYCLIC and len(steps) <= FEW:
            for k in range(1, len(steps) if len(steps) > 2 else 0):
                yield [partial(_swapped, k)]
        if settings.rule == DUE_DATES and len(steps) > 1:
            for key in ("cut_slope", "build_slope", "weight"):
                for k in dearest:
                    yield both_ways(key, factor**1.5, k)
            # Levels act together, so some gains need several to change at once.
            for jump in range(_JUMPS if sweep and len(steps) <= FEW else 0):
                yield [partial(_jump, (self.experiment.seed, sweep, jump), directions, steps)]

    def _directions(self) -> list[tuple[tuple[str, ...], Any]]:
        """The sets of levels that move together, each with the products for which it matters."""
        line, settings, shifts = self.workload, self.settings, self.best.policy.free_shifts
        # Where the safety stock is read off, a higher top is the same as a lower reorder point.
        bound = line.is_made & (shifts is None or shifts[0] > -line.runs)
        directions = [(_TOP, line.is_made), (STOCK_LEVELS, bound), (_REORDER, bound)]
        if settings.rule == DUE_DATES:
            keys = (_REORDER, _IDLE, _LEAST, _TOP + _IDLE)
            directions[2:] = [(key, line.is_made) for key in keys]
        if settings.converts:
            targets = np.isfinite(line.cheapest)
            directions += [(keys, targets) for keys in (TARGET_LEVELS, *zip(TARGET_LEVELS))]
            directions += [(keys, line.is_source) for keys in zip(SOURCE_LEVELS)]
        return [(keys, products) for keys, products in directions if products.any()]

    def _broad_factors(self, factor: float) -> Iterator[list[Move]]:
        settings = self.settings
        if settings.rule == DUE_DATES:
            yield both_ways("cut_slope", factor**1.5)
            yield both_ways("build_slope", factor**1.5)
            if len(settings.place) > 2:
                yield both_ways("look_ahead", factor)
                yield both_ways("sequence_weight", factor**2)
        if settings.converts:
            yield both_ways("conversion_worth", factor)
            yield [partial(replace, pooling=share) for share in (0.0, 0.5, 1.0)]
            yield [partial(replace, spare_slope=max(settings.spare_slope, 0.2))]
            yield [*both_ways("spare_slope", factor), partial(replace, spare_slope=0.0)]
            yield [
                *both_ways("conversion_price", factor**0.5),
                partial(replace, conversion_price=NEVER),
            ]


def _up_and_down(keys: tuple[str, ...], steps: Floats, products: Any) -> list[Move]:
    # Conversions answer shortages, whose size does not grow with a run's.
    steps = np.sqrt(steps) if keys[0] in TARGET_LEVELS + SOURCE_LEVELS else steps
    lots = np.maximum(np.rint(steps), 1) * products
    return [partial(RunSettings.shifted, lots=sign * lots, keys=keys) for sign in (1, -1)]


def _swapped(place: int, settings: RunSettings) -> RunSettings:
    """Exchange the products at a place of the cycle and the one before."""
    places = settings.place
    return replace(settings, place=places - (places == place) + (places == place - 1))


def _jump(
    seed: tuple[int, ...], directions: list[Any], steps: Floats, settings: RunSettings
) -> RunSettings:
    """Move two sets of levels and a factor, of products drawn at random."""
    random = np.random.default_rng(seed)
    for place in random.choice(len(directions), 2):
        keys, products = directions[place]
        one = np.arange(len(steps)) == random.choice(np.flatnonzero(products))
        settings = _up_and_down(keys, steps, one)[random.integers(2)](settings)
    key, product = random.choice(settings.FACTORS), random.integers(len(steps))
    return settings.scaled(key, random.lognormal(0, 0.8), product)
