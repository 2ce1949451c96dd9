"""A pattern search: try a move, and go on in its direction for as long as that pays."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

Point = TypeVar("Point")
Move = Callable[[Point, int], Point | None]
"""From a point, and the move's successes in a row so far, to the next point; None at a border."""

_MOST_REPEATS = 20


class PatternSearch(Generic[Point]):
    """Keeps the `best` point so far. `is_better(point, than)` compares two."""

    def __init__(self, start: Point, is_better: Callable[[Point, Point], bool]) -> None:
        self.best, self._is_better = start, is_better

    def follow_first(self, moves: Iterable[Move[Point]]) -> bool:
        """Repeat the first of the moves that improves, and tell whether there was one."""
        start = self.best
        for move in moves:
            for successes in range(_MOST_REPEATS):
                point = move(self.best, successes)
                if point is None or not self._is_better(point, self.best):
                    break
                self.best = point
            if self.best is not start:
                return True
        return False
