"""Running a kernel over blocks of rows, on several threads where the work is large.

The blocks depend only on the number of rows, so results do not depend on the thread count.

Numba's own parallel loops are not used: each of its thread pools ends the process either after a
fork or when two threads call it at once, and users do both.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from formulations.compiling import Row, fetch_and_add, kernel

_SMALLEST_BLOCK = 10_000
_MOST_BLOCKS = 8
_PARTS_FROM = (2 * _SMALLEST_BLOCK, 400_000, 1_600_000)  # rows from which the parts double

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
    """Let the functions of this module use `count` threads, or all cores for None."""
    count = min(count or available_cores(), _MOST_BLOCKS)
    with ThreadPoolExecutor(max(1, count - 1)) as executor:
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def parts(rows: int) -> list[int]:
    """The bounds of the parts that are swept apart. They are few, as each cut slows convergence."""
    return _cuts(rows, 1 << sum(rows >= least for least in _PARTS_FROM))


def _cuts(rows: int, count: int) -> list[int]:
    return [rows * k // count for k in range(count + 1)]


def over_rows(function: Callable[..., Any], rows: int, *arguments: Any) -> list[Any]:
    """Call `function(begin, end, *arguments)` on each block, and list the results."""
    if rows < 2 * _SMALLEST_BLOCK:
        return [function(0, rows, *arguments)]
    count = min(_MOST_BLOCKS, 2 * (rows // (2 * _SMALLEST_BLOCK)))
    return _over(function, _cuts(rows, count), arguments)


def over_parts(function: Callable[..., Any], rows: int, *arguments: Any) -> list[Any]:
    """As `over_rows`, with the `parts` as blocks."""
    return _over(function, parts(rows), arguments)


def _over(function: Callable[..., Any], cuts: list[int], arguments: tuple[Any, ...]) -> list[Any]:
    def call(block: int) -> Callable[[], Any]:
        return lambda: function(cuts[block], cuts[block + 1], *arguments)

    return side_by_side(_MOST_BLOCKS * _SMALLEST_BLOCK, *map(call, range(len(cuts) - 1)))


def side_by_side(rows: int, *jobs: Callable[[], Any]) -> list[Any]:
    """The results of independent jobs on so many rows. Each job runs on a single thread."""
    pool = _pool.get()
    if pool is None or len(jobs) == 1 or rows < 2 * _SMALLEST_BLOCK:
        return [job() for job in jobs]
    results: list[Any] = [None] * len(jobs)
    waiting = iter(list(enumerate(jobs)))

    def work() -> None:
        for k, job in waiting:
            results[k] = job()

    others: list[Future[None]] = [pool[0].submit(work) for _ in range(min(pool[1], len(jobs)) - 1)]
    token = _pool.set(None)
    try:
        work()
    finally:
        _pool.reset(token)
    for other in others:
        if not other.cancel():
            other.result()
    return results


def in_step(function: Callable[..., Any], rows: int, phases: int, *arguments: Any) -> Any:
    """Call `function(worker, cuts, board, *arguments)` on several threads at once.

    This is for a kernel with many short phases, as waking a thread takes longer than one of them.
    Each thread runs the whole kernel, and takes its share of each phase's `parts` from `claim`.
    """
    cuts, pool = np.array(parts(rows)), _pool.get()
    shared = (cuts, np.zeros((phases, len(cuts)), np.int64), *arguments)
    workers = range(1, min(pool[1], len(cuts) - 1) if pool else 1)
    others = [pool[0].submit(function, worker, *shared) for worker in workers if pool]
    result = function(0, *shared)
    for other in others:
        other.cancel()  # one that has started finds every part done, and touches nothing more
    return result


@kernel
def claim(board: np.ndarray, phase: int, worker: int, finished: Row) -> int:
    """Report so many parts as `finished`, and take another. −1 once the whole phase is done.

    A thread waits only for parts that are under way, so a late or missing thread holds nobody up.
    """
    flags, count = board[phase], board.shape[1] - 1
    fetch_and_add(flags, count, finished)
    for k in range(count):
        part = (worker + k) % count
        if fetch_and_add(flags, part, 1) == 0:
            return part
    while fetch_and_add(flags, count, 0) < count:
        pass
    return -1
