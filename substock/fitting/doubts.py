"""Signs that a history is not the steady, independent stream of orders that the model assumes.

A pattern is reported when it is both large and unlikely to be chance. Trend and season are judged
on weekly totals from a product's launch on, so that neither the days of the week nor a late launch
pass for them.
"""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from formulations.mdp.events import Floats
from substock.files.history import History
from substock.files.time_units import DAYS, MONTHS

_CHANCE = 0.002
_FEW_PERIODS = 10
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def listed(items: Sequence[str]) -> str:
    """The first few items, and how many more there are."""
    return ", ".join(items[:6]) + (f" and {len(items) - 6} more" if len(items) > 6 else "")


def doubts(history: History, period: str, pieces: Floats) -> Iterator[str]:
    """Yield a sentence for each kind of doubt. `pieces` are the history's totals by `period`."""
    long_period = period if period in MONTHS else "week"
    found: dict[str, list[str]] = {key: [] for key in ("thin", "late", "ended", "trend", "season")}
    for name, short, long in zip(
        history.names, pieces, history.by_period(long_period), strict=True
    ):
        selling = np.flatnonzero(short)
        if len(selling) < _FEW_PERIODS:
            found["thin"].append(f"{name} ({len(selling)})")
            continue
        first, last = int(selling[0]), int(selling[-1])
        quiet = max(0.1 * len(short), 2 * np.diff(selling).max())
        if first > quiet:
            found["late"].append(f"{name} ({_day(history, period, first)})")
            long = long[np.argmax(long > 0) + 1 :]
        if len(short) - 1 - last > quiet:
            found["ended"].append(f"{name} ({_day(history, period, last)})")
        elif len(long) >= 8 and long.any():
            change, rest = _trend(long)
            if change:
                found["trend"].append(f"{name} ({change:+.0%})")
            if _has_runs(rest, long.mean()):
                found["season"].append(name)
    texts = {
        "thin": f"thin data: orders in fewer than {_FEW_PERIODS} {period}s for {{}}. These rates "
        "and order sizes are rough.",
        "late": "late launch: the first orders come long after the history starts for {}. The "
        "mean over all days understates their rate: fit from a later date with --since.",
        "ended": "the last orders come long before the history ends for {}. If they are no longer "
        "sold, leave them out with --only.",
        "trend": "trend: from start to end, demand changes by this share of its mean for {}. The "
        "fit is the average: use --since to fit recent demand.",
        "season": f"seasonality: busy and quiet {long_period}s come in runs for {{}}. The model "
        "has no seasons and holds too little in a busy one: fit each with --since and --before.",
    }
    yield from (texts[key].format(listed(names)) for key, names in found.items() if names)
    if period == "day":
        yield from _weekdays(history, pieces.sum(axis=0))


def _day(history: History, period: str, index: int) -> datetime.date:
    day = history.start + datetime.timedelta(index * DAYS[period] + 5 * (period in MONTHS))
    return day.replace(day=1) if period in MONTHS else day


def _trend(pieces: Floats) -> tuple[float, Floats]:
    """A clear change from start to end as a share of the mean, or 0; and what a line leaves."""
    time = np.linspace(-0.5, 0.5, len(pieces))
    slope = float(time @ pieces / (time @ time))
    rest = pieces - pieces.mean() - slope * time
    freedom = len(pieces) - 2
    error = np.sqrt(rest @ rest / freedom / (time @ time))
    is_clear = abs(slope) > max(
        special.stdtrit(freedom, 1 - _CHANCE / 2) * error, pieces.mean() / 4
    )
    return slope / pieces.mean() * is_clear, rest


def _has_runs(rest: Floats, mean: float) -> bool:
    """Whether one period's departure from the trend carries over into the next."""
    if rest.std() < 0.1 * mean:
        return False
    return bool(
        rest[1:] @ rest[:-1] / (rest @ rest) > special.ndtri(1 - _CHANCE) / len(rest) ** 0.5
    )


def _weekdays(history: History, daily: Floats) -> Iterator[str]:
    weeks = daily[: len(daily) // 7 * 7].reshape(-1, 7)
    if len(weeks) < 4:
        return
    means = weeks.mean(axis=0)
    between, within = len(weeks) * means.var(ddof=1), weeks.var(axis=0, ddof=1).mean()
    critical = special.fdtri(6, weeks.size - 7, 1 - _CHANCE)
    if between > critical * within and np.ptp(means) > means.mean() / 2:
        busy, quiet = (
            _WEEKDAYS[(history.start.weekday() + k) % 7] for k in (means.argmax(), means.argmin())
        )
        yield (
            f"weekly seasonality: {busy}s bring {means.max() / means.sum():.0%} of demand and "
            f"{quiet}s {means.min() / means.sum():.0%}. The daily variance counts this as chance; "
            "--period week does not."
        )
