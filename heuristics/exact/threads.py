"""Running a kernel over blocks of rows, on several threads where the work is large.

The blocks depend only on the number of rows, so results do not depend on the thread count.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SMALLEST_BLOCK = 25_000
_MOST_BLOCKS = 8

_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


def available_cores() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS if that is set."""
    if os.environ.get("NUMBA_NUM_THREADS", "").isdecimal():
        return max(1, int(os.environ["NUMBA_NUM_THREADS"]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Let `over_rows` use `count` threads, or all cores for None."""
    count = min(count or available_cores(), _MOST_BLOCKS)
    with ThreadPoolExecutor(max(1, count - 1)) as executor:
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def _blocks(rows: int, most: int) -> list[tuple[int, int]]:
    count = min(most, 1 << max(0, (rows // _SMALLEST_BLOCK).bit_length() - 1))
    return [(rows * k // count, rows * (k + 1) // count) for k in range(count)]


def is_split(rows: int) -> bool:
    """Whether so many rows make more than one block."""
    return rows >= 2 * _SMALLEST_BLOCK


def summed_over_rows(function: Callable[..., Any], rows: int, *arguments: Any) -> Any:
    """The sum of the blocks' results, in a fixed order."""
    if not is_split(rows):
        return function(0, rows, *arguments)
    return sum(over_rows(function, rows, *arguments))


def over_rows(
    function: Callable[..., Any], rows: int, *arguments: Any, most: int = _MOST_BLOCKS
) -> list[Any]:
    """Call `function(begin, end, *arguments)` on each block, and list the results."""
    if not is_split(rows):
        return [function(0, rows, *arguments)]
    spans, pool = _blocks(rows, most), _pool.get()
    results: list[Any] = [None] * len(spans)
    waiting = iter(list(enumerate(spans)))

    def work() -> None:
        for k, (begin, end) in waiting:
            results[k] = function(begin, end, *arguments)

    others = [pool[0].submit(work) for _ in range(min(pool[1], most) - 1)] if pool else []
    work()
    for other in others:
        other.result()
    return results
