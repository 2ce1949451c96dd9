"""Time units against the calendar. A week has seven days, and a day 24 hours."""

from substock.files.locales import unit_word
from substock.files.words import tokens

DAYS = {
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "quarter": 365.25 / 4,
    "year": 365.25,
}
MONTHS = {"month": 1, "quarter": 3, "year": 12}

_LETTERS = {"h": "hour", "d": "day"}


def calendar_unit(label: str) -> str | None:
    """The key of `DAYS` that a label such as "Weeks" or "Woche" stands for. A shift has none."""
    words = [word for word in tokens(label) if word not in ("per", "1")]
    unit = _LETTERS.get(words[0]) or unit_word(words[0]) if len(words) == 1 else None
    return unit if unit in DAYS else None


def unit_of_demand(stated: float, per_day: float) -> str | None:
    """The time unit in which a stated demand rate is close to the `per_day` of a history."""
    return next(
        (u for u, days in DAYS.items() if 0.7 * stated < per_day * days < 1.4 * stated), None
    )
