"""The clock of time limits. It stands still during compiling, so a first run does as much work."""

import time

_state: tuple[float, float | None] = (0.0, None)  # the seconds left out, and when it last stopped


def now() -> float:
    """Seconds since some fixed moment."""
    left_out, stopped = _state
    return (time.monotonic() if stopped is None else stopped) - left_out


def stop() -> None:
    """Hold the clock until `resume`."""
    global _state
    _state = (_state[0], time.monotonic())


def resume() -> None:
    """Go on from the reading at `stop`."""
    global _state
    _state = (time.monotonic() - now(), None)
