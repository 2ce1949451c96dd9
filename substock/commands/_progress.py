"""Showing the package's log messages and warnings on standard error."""

import logging
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from formulations.errors import SubstockWarning
from substock.text import printable

_QUIET_SECONDS = 2.0


class _Progress(logging.Handler):
    """One line every few seconds, and none in a short run. Records marked `keep` always show."""

    def __init__(self) -> None:
        super().__init__()
        self.shown = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "keep", False) or time.monotonic() - self.shown > _QUIET_SECONDS:
            self.shown = time.monotonic()
            print(printable(record.getMessage()), file=sys.stderr, flush=True)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(printable(f"Warning: {message}"), file=sys.stderr, flush=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Show progress and warnings while a command runs."""
    log, handler = logging.getLogger("substock"), _Progress()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SubstockWarning)
            warnings.showwarning = _show_warning
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
