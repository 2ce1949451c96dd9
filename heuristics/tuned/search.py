"""A pattern search over the settings.

Each sweep draws new random numbers, tries the moves from the broadest to the narrowest, and
repeats a move for as long as it wins. The effort is counted in ticks and not in seconds, so the
result does not depend on the machine.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from formulations.mdp.events import NONE, Integers
from heuristics.pattern_search import PatternSearch
from heuristics.tuned.service import merits
from heuristics.tuned.settings import BY_PRODUCT, NEVER, Settings
from heuristics.tuned.trials import Experiment, Trial

_LOG = logging.getLogger("substock")
_MOST_SWEEPS = 8
_JUMPS = 40
_FEW = 8  # products, up to which every pair of base stocks is traded off

Move = Callable[[Settings], Settings]


class Search(PatternSearch[Trial]):
    """Improves `settings`, which always holds the best so far."""

    def __init__(self, experiment: Experiment, settings: Settings) -> None:
        super().__init__(Trial(experiment, settings), Trial.beats)
        self.experiment = experiment
        workload = experiment.workload
        self._made = np.flatnonzero(workload.make != NONE).astype(np.int32)
        self._broad_sweeps = (len(workload.make) > _FEW) + (len(workload.make) > 3 * _FEW)
        self._targets = np.flatnonzero(np.isfinite(experiment.workload.cheapest))
        self._sources = np.flatnonzero((workload.pairs["option"] != NONE).any(axis=0))

    @property
    def settings(self) -> Settings:
        """The best settings so far."""
        return self.best.settings

    def run(self, ticks: int) -> None:
        """Sweep until two sweeps in a row change nothing, or `ticks` are spent."""
        experiment, idle, last = self.experiment, 0, self.experiment.spent + ticks
        for sweep in range(_MOST_SWEEPS):
            experiment.draw, before = experiment.draw + 1, experiment.spent
            self.best = first = Trial(experiment, self.settings)
            for moves in self._moves(sweep):
                if experiment.spent > last:
                    return
                self.follow_first(partial(self._tried, move) for move in moves)
            whole = sweep >= max(1, self._broad_sweeps)
            idle = idle + 1 if self.best is first and whole else 0
            if idle == 2:
                return
            # What is left to gain is smaller, and needs longer runs to be seen.
            if whole and last - experiment.spent > 3 * (experiment.spent - before):
                experiment.ticks *= 2

    def _tried(self, move: Move, incumbent: Trial, successes: int) -> Trial | None:
        settings = move(incumbent.settings)
        _LOG.info("Tuning: cost about %.4g", incumbent.scores(0).mean())
        is_new = settings.to_dict() != incumbent.settings.to_dict()
        return Trial(self.experiment, settings) if is_new else None

    def _moves(self, sweep: int) -> Iterator[list[Move]]:
        """Groups of moves, of which at most one is followed."""
        factor, count = (2.0, 1.6, 1.3)[sweep % 3], len(self.settings.base_stock)
        yield from self._broad_moves(factor)
        size = min(len(self._made), max(self.settings.base_stock.sum(), _FEW)) // 4
        while size >= 2:
            for by_merit in (True, False):
                yield [partial(self._shift_group, size, sign, by_merit) for sign in (1, -1)]
            size //= 2
        if sweep < self._broad_sweeps:
            return
        share = 0.25 / 3 ** (sweep % 3)
        for k in self._doubtful_first():
            step = self._unit(k) * max(1, round(share * self.settings.base_stock[k]))
            yield [partial(Settings.shifted, lots=sign * step) for sign in (1, -1)]
        for floored in (limit.product for limit in self.experiment.limits):
            if floored is not None:
                yield [partial(_hurry, floored, by) for by in (factor, factor**3)]
        if count <= _FEW:
            for i, j in permutations(self._made.tolist(), 2):
                if self.settings.base_stock[j] > 0:
                    yield [partial(_trade, i, j, share)]
        if sweep == 0 or count == 1:
            return
        for key in (
            "look_ahead",
            "shortage_factor",
            "weight",
            "conversion_divisor",
            "source_look_ahead",
        ):
            for k in {"conversion_divisor": self._targets, "source_look_ahead": self._sources}.get(
                key, self._made
            ):
                if count <= _FEW or key == ("shortage_factor", "look_ahead")[sweep % 2]:
                    yield _both_ways(key, factor, int(k))
        # Settings act through thresholds, so some gains need several to change at once.
        for jump in range(_JUMPS if count <= _FEW else 0):
            yield [partial(_jump, (self.experiment.seed, sweep, jump), self._made)]

    def _broad_moves(self, factor: float) -> Iterator[list[Move]]:
        workload = self.experiment.workload
        yield [partial(_grow, factor**power) for power in (0.25, -0.25)]
        yield _both_ways("look_ahead", factor)
        if len(self._targets) and self.settings.conversion_price < NEVER:
            yield _both_ways("source_look_ahead", factor)
            yield _both_ways("conversion_divisor", factor)
            yield _both_ways("conversion_price", factor**0.5)
            # A price restrains even the conversions that cost nothing.
            price = float((workload.holding / workload.production).mean())
            yield [lambda s: replace(s, conversion_price=s.conversion_price + price)]
        yield _both_ways("shortage_factor", factor)
        if self.settings.backlog_slope == 0:
            yield [partial(replace, backlog_slope=0.1)]
        yield _both_ways("backlog_slope", factor)
        yield _both_ways("make_ahead", factor)
        if workload.direct_load < 0.95:
            yield [partial(replace, make_ahead=0.0)]

    def _unit(self, k: int) -> Integers:
        return np.eye(1, len(self.settings.base_stock), k, dtype=np.int32)[0]

    def _doubtful_first(self) -> Integers:
        more, top = merits(self.experiment.workload, self.best.statistics(1))
        doubt = np.maximum(more, np.where(self.settings.base_stock > 0, 1 / (top + 1e-9), 0))
        # Stock that is cheap to hold may pay as a source, which the merits do not see.
        keys = (-doubt[self._made], self.experiment.workload.holding[self._made])
        ranks = np.min([np.argsort(np.argsort(key, kind="stable")) for key in keys], axis=0)
        return self._made[np.argsort(ranks, kind="stable")]

    def _shift_group(self, size: int, sign: int, by_merit: bool, settings: Settings) -> Settings:
        """Raise the best base stocks or lower the worst, judged by merit or by holding cost."""
        more, top = merits(self.experiment.workload, self.best.statistics(0))
        if not by_merit:
            more = top = -self.experiment.workload.holding * (1 + settings.base_stock / 4)
        keys = -more if sign > 0 else np.where(settings.base_stock > 0, top, np.inf)
        lots = np.zeros(len(keys), np.int32)
        lots[self._made[np.argsort(keys[self._made], kind="stable")[:size]]] = sign
        return settings.shifted(lots)


def _both_ways(key: str, factor: float, products: int | slice = slice(None)) -> list[Move]:
    return [
        partial(Settings.scaled, key=key, factor=by, products=products)
        for by in (factor, 1 / factor)
    ]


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
        for key in random.choice([*BY_PRODUCT[1:], "backlog_slope"], 2, replace=False):
            settings = settings.scaled(key, random.lognormal(0, 0.8), k)
    return settings.shifted(lots)
