"""Running a kernel over blocks of rows, on several threads where the work is large.

The blocks depend only on the number of rows, so results do not depend on the thread count.

Numba's own parallel loops are not used: each of its thread pools ends the process either after a
fork or when two threads call it at once, and users do both.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from functools import partial
from itertools import pairwise
from typing import Any

from formulations.resources import available_cores

_SMALLEST_BLOCK = 10_000  # rows; waking a thread takes longer than fewer
_MOST_BLOCKS = 8  # the kernels are bound by memory, so more threads gain nothing

_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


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


def over_rows(
    function: Callable[..., Any], rows: int, *arguments: Any, scratch: Sequence[Any] = ()
) -> None:
    """Call `function(begin, end, *arguments)` on each block, then with its copy of `scratch`."""
    count = min(_MOST_BLOCKS, 2 * (rows // (2 * _SMALLEST_BLOCK))) or 1
    cuts = pairwise(rows * k // count for k in range(count + 1))
    jobs = (partial(function, *cut, *arguments, *map(copy, scratch)) for cut in cuts)
    side_by_side(rows, *jobs)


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
