"""Showing the package's log messages and warnings on standard error."""

import logging
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from formulations.errors import SubstockWarning
from substock.text import printable

_QUIET_SECONDS = 2.0


class _Progress(logging.Handler):
    """One line every few seconds, and none in a short run. Records marked `keep` always show."""

    def __init__(self) -> None:
        super().__init__()
        self.started = self.shown = time.monotonic()
        self.waiting: str | None = None
        self.finished = threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        self.waiting = record.getMessage()
        if getattr(record, "keep", False):
            self._show()

    def keep_time(self) -> None:
        """Show the latest message, or that the work goes on: one step can take a minute."""
        while not self.finished.wait(_QUIET_SECONDS / 10):
            with self.lock or nullcontext():
                if time.monotonic() - self.shown > _QUIET_SECONDS:
                    self._show()

    def _show(self) -> None:
        self.shown = time.monotonic()
        line = self.waiting or f"Still working, after {self.shown - self.started:.0f} s"
        self.waiting = None
        print(printable(line), file=sys.stderr, flush=True)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(printable(f"Warning: {message}"), file=sys.stderr, flush=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Show progress and warnings while a command runs."""
    log, handler = logging.getLogger("substock"), _Progress()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    clock = threading.Thread(target=handler.keep_time, daemon=True)
    clock.start()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SubstockWarning)
            warnings.showwarning = _show_warning
            yield
    finally:
        handler.finished.set()
        clock.join()
        log.removeHandler(handler)
        log.setLevel(level)
