"""The moves of the search on a line without changeovers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from formulations.mdp.events import NONE, Integers
from heuristics.tuned.parameters import NEVER
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.search import FEW, Move, Search, both_ways
from heuristics.tuned.service import merits
from heuristics.tuned.settings import Settings
from heuristics.tuned.trials import Experiment

_JUMPS = 40
_SEARCHED = [key for key in Settings.FACTORS if key != "top_share"]


class IndexSearch(Search[Settings]):
    """Base stocks move alone, in groups and in pairs; the other settings by factors."""

    def __init__(self, experiment: Experiment, settings: Settings) -> None:
        super().__init__(experiment, TunedPolicy, settings)
        self._made = np.flatnonzero(self.workload.make != NONE).astype(np.int32)
        self._targets = np.flatnonzero(np.isfinite(self.workload.cheapest))
        self._sources = np.flatnonzero(self.workload.is_source)

    def ticks_allowed(self) -> float:
        """The search's effort, from a model of an event's nanoseconds on one core of a desktop."""
        workload, count = self.workload, len(self.workload.loads)
        queue = min(workload.load / (1 - workload.load), count)
        converting = bool(len(self._targets)) * (1 + 2 * workload.hops)
        nanoseconds = 60 + 2 * count + converting * queue * (4 * min(count, 12) + 1.3 * count)
        seconds = min(2 + 0.6 * count, 30) * (1.0 if converting else 0.6)  # fewer settings matter
        return 1e9 * seconds / nanoseconds

    def moves(self, sweep: int) -> Iterator[list[Move]]:
        """Groups of moves, of which at most one is followed."""
        factor, count = (2.0, 1.6, 1.3)[sweep % 3], len(self.settings.base_stock)
        yield from self._broad_moves(factor)
        size = min(len(self._made), max(self.settings.base_stock.sum(), FEW)) // 4
        while size >= 2:
            for by_merit in (True, False):
                yield [partial(self._shift_group, size, sign, by_merit) for sign in (1, -1)]
            size //= 2
        if sweep < self.broad_sweeps:
            return
        share = 0.25 / 3 ** (sweep % 3)
        for k in self._doubtful_first():
            step = self._unit(k) * max(1, round(share * self.settings.base_stock[k]))
            yield [partial(Settings.shifted, lots=sign * step) for sign in (1, -1)]
        for floored in (limit.product for limit in self.experiment.limits):
            if floored is not None:
                yield [partial(_hurry, floored, by) for by in (factor, factor**3)]
        if count <= FEW:
            for i, j in permutations(self._made.tolist(), 2):
                if self.settings.base_stock[j] > 0:
                    yield [partial(_trade, i, j, share)]
        if sweep == 0 or count == 1:
            return
        concerned = {"conversion_divisor": self._targets, "source_look_ahead": self._sources}
        for key in _SEARCHED:
            if count <= FEW or key == ("shortage_factor", "look_ahead")[sweep % 2]:
                for k in concerned.get(key, self._made):
                    yield both_ways(key, factor, int(k))
        # Settings act through thresholds, so some gains need several to change at once.
        for jump in range(_JUMPS if count <= FEW else 0):
            yield [partial(_jump, (self.experiment.seed, sweep, jump), self._made)]

    def _broad_moves(self, factor: float) -> Iterator[list[Move]]:
        workload = self.workload
        yield [partial(_grow, factor**power) for power in (0.25, -0.25)]
        yield both_ways("look_ahead", factor)
        if len(self._targets) and self.settings.conversion_price < NEVER:
            yield both_ways("conversion_divisor", factor)
            yield both_ways("source_look_ahead", factor)
            yield both_ways("source_margin", factor**2)
            yield both_ways("conversion_price", factor**0.5)
            # A price restrains even the conversions that cost nothing.
            price = float((workload.holding / workload.production).mean())
            yield [lambda s: replace(s, conversion_price=s.conversion_price + price)]
        yield both_ways("shortage_factor", factor)
        if self.settings.backlog_slope == 0:
            yield [partial(replace, backlog_slope=0.1)]
        yield both_ways("backlog_slope", factor)
        yield both_ways("make_ahead", factor)
        if workload.direct_load < 0.95:
            yield [partial(replace, make_ahead=0.0)]

    def _unit(self, k: int) -> Integers:
        return np.eye(1, len(self.settings.base_stock), k, dtype=np.int32)[0]

    def _doubtful_first(self) -> Integers:
        more, top = merits(self.workload, self.best.statistics(1))
        doubt = np.maximum(more, np.where(self.settings.base_stock > 0, 1 / (top + 1e-9), 0))
        # Stock that is cheap to hold may pay as a source, which the merits do not see.
        keys = (-doubt[self._made], self.workload.holding[self._made])
        ranks = np.min([np.argsort(np.argsort(key, kind="stable")) for key in keys], axis=0)
        return self._made[np.argsort(ranks, kind="stable")]

    def _shift_group(self, size: int, sign: int, by_merit: bool, settings: Settings) -> Settings:
        """Raise the best base stocks or lower the worst, judged by merit or by holding cost."""
        more, top = merits(self.workload, self.best.statistics(0))
        if not by_merit:
            more = top = -self.workload.holding * (1 + settings.base_stock / 4)
        keys = -more if sign > 0 else np.where(settings.base_stock > 0, top, np.inf)
        lots = np.zeros(len(keys), np.int32)
        lots[self._made[np.argsort(keys[self._made], kind="stable")[:size]]] = sign
        return settings.shifted(lots)


def _grow(factor: float, settings: Settings) -> Settings:
    return settings.shifted(np.rint((factor - 1) * settings.base_stock))


def _trade(raised: int, lowered: int, share: float, settings: Settings) -> Settings:
    lots = np.zeros(len(settings.base_stock), np.int32)
    step = max(1, round(share * settings.base_stock[[raised, lowered]].min()))
    lots[raised], lots[lowered] = step, -step
    return settings.shifted(lots) if settings.base_stock[lowered] >= step else settings


def _hurry(k: int, factor: float, settings: Settings) -> Settings:
    """Serve a product sooner in place of stocking it."""
    lots = np.zeros(len(settings.base_stock), np.int32)
    lots[k] = -1
    return (
        settings.shifted(lots).scaled("shortage_factor", factor, k).scaled("look_ahead", factor, k)
    )


def _jump(seed: tuple[int, ...], made: Integers, settings: Settings) -> Settings:
    """Change a few settings of two products at random."""
    random, lots = np.random.default_rng(seed), np.zeros(len(settings.base_stock), np.int32)
    for k in random.choice(made, 2, replace=len(made) < 2):
        lots[k] = random.integers(-1, 2)
        for key in random.choice([*_SEARCHED, "backlog_slope"], 2, replace=False):
            settings = settings.scaled(key, random.lognormal(0, 0.8), k)
    return settings.shifted(lots)
