"""A pattern search over a family's settings.

Each sweep draws new random numbers, tries the moves from the broadest to the narrowest, and
repeats a move for as long as it wins. The effort is counted in ticks and not in seconds, so the
result does not depend on the machine.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from heuristics.pattern_search import PatternSearch
from heuristics.tuned.family import Member
from heuristics.tuned.parameters import Parameters
from heuristics.tuned.trials import Experiment, Family, OutOfTimeError, Trial

FEW = 8  # products, up to which every setting of every product is searched
_MOST_SWEEPS = 8

Move = Callable[[Any], Any]


class Search(PatternSearch[Trial[Member]], ABC):
    """Improves `settings`, which always holds the best so far."""

    def __init__(self, experiment: Experiment, family: Family[Member], settings: Member) -> None:
        super().__init__(Trial(experiment, family, settings), Trial.beats)
        self.experiment, self.workload, self._family = experiment, experiment.workload, family
        count = len(settings.base_stock)
        self.broad_sweeps = (count > FEW) + (count > 3 * FEW)

    @abstractmethod
    def moves(self, sweep: int) -> Iterator[list[Move]]:
        """Groups of moves, of which at most one is followed."""

    @property
    def settings(self) -> Member:
        """The best settings so far."""
        return self.best.settings

    def run(self, ticks: float) -> Member:
        """Sweep until two sweeps in a row change nothing, or `ticks` or the time are spent."""
        first_stage = self.experiment.ticks
        with suppress(OutOfTimeError):
            self._sweep(self.experiment.spent + ticks)
        self.experiment.ticks = first_stage
        return self.settings

    def _sweep(self, last: float) -> None:
        experiment, idle = self.experiment, 0
        for sweep in range(_MOST_SWEEPS):
            experiment.draw, before = experiment.draw + 1, experiment.spent
            self.best = first = Trial(experiment, self._family, self.settings)
            first.statistics(0)
            for moves in self.moves(sweep):
                if experiment.spent > last:
                    return
                self.follow_first(partial(self._tried, move) for move in moves)
            whole = sweep >= max(1, self.broad_sweeps)
            idle = idle + 1 if self.best is first and whole else 0
            if idle == 2:
                return
            # What is left to gain is smaller, and needs longer runs to be seen.
            if whole and last - experiment.spent > 3 * (experiment.spent - before):
                experiment.ticks *= 2

    def _tried(self, move: Move, incumbent: Trial[Member], successes: int) -> Trial[Member] | None:
        settings = move(incumbent.settings)
        is_new = settings.to_dict() != incumbent.settings.to_dict()
        return Trial(self.experiment, self._family, settings) if is_new else None


def ranked(
    experiment: Experiment, family: Family[Member], rivals: Sequence[Member], stage: int
) -> list[Member]:
    """The settings from the best to the worst, on new random numbers. As given if time runs out."""
    experiment.draw += 1
    trials = [Trial(experiment, family, settings) for settings in rivals]
    with suppress(OutOfTimeError):
        trials = sorted(trials, key=lambda trial: trial.scores(stage).mean())
    return [trial.settings for trial in trials]


def both_ways(key: str, factor: float, products: int | slice = slice(None)) -> list[Move]:
    """The moves that multiply and divide a parameter."""
    return [
        partial(Parameters.scaled, key=key, factor=by, products=products)
        for by in (factor, 1 / factor)
    ]
