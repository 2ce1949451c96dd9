"""Running cases in spawned processes on this machine.

The processes are loky's, which do not import the caller's script, so it needs no main guard.
Each has a pool to itself, so that a crash is pinned on one case and disturbs no other.
"""

import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from substock.studies.cases import Case, package_version
from substock.studies.tasks import FAILED, Record, perform

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in _LIBRARIES}
_CRASH = "the worker process died. It may have run out of memory: try fewer jobs."


def run_locally(cases: Sequence[Case], jobs: int) -> Generator[tuple[Case, Record], None, None]:
    """Yield each case with its record, as they finish. Closing the generator ends the workers."""
    waiting = list(reversed(cases))
    running: dict[Future[Record], tuple[Case, int]] = {}
    pools = [_pool() for _ in range(min(jobs, len(cases)))]

    def start_next(place: int) -> None:
        while waiting:
            work = (perform, waiting[-1].task, waiting[-1].arguments, package_version())
            try:
                running[pools[place].submit(*work)] = waiting[-1], place
            except BrokenExecutor:
                pools[place].shutdown(kill_workers=True)
                pools[place] = _pool()
            else:
                waiting.pop()
                return

    try:
        for place in range(len(pools)):
            start_next(place)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                case, place = running.pop(future)
                start_next(place)
                crashed = isinstance(future.exception(), BrokenExecutor)
                yield case, Record(FAILED, note=_CRASH) if crashed else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(),), env=_ONE_THREAD)


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    os.dup2(2, 1)  # standard output is the parent's, and may hold JSON
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()


def _end_with(parent: psutil.Process) -> None:
    """Leave no worker behind when the study is killed outright."""
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(1)
