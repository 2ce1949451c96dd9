"""Time units against the calendar. A week has seven days, and a day 24 hours."""

import re
from collections.abc import Iterable
from unicodedata import normalize

DAYS = {
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
_SHORT = {"min": "minute", "h": "hour", "hr": "hour", "d": "day", "daily": "day", "wk": "week"}
_SHORT |= {"weekly": "week", "monthly": "month", "yr": "year"}
_IN_BRACKETS = re.compile(rf"(?i)[(\[].*?\b((?:working )?(?:shift|{'|'.join(DAYS)}))")


def calendar_unit(label: str) -> str | None:
    """The key of `DAYS` that a label such as "Weeks" stands for. A shift has none."""
    word = normalize("NFKC", label).strip(" .").lower().removeprefix("per ").removesuffix("s")
    return word if word in DAYS else _SHORT.get(word)


def unit_in_headers(headers: Iterable[str]) -> str | None:
    """The time unit in the brackets of a header such as "holding cost (EUR per week)"."""
    for header in headers:
        if found := _IN_BRACKETS.search(header):
            return found[1].lower()
    return None


def unit_of_demand(stated: float, per_day: float) -> str | None:
    """The time unit in which a stated demand rate is close to the `per_day` of a history."""
    return next(
        (u for u, days in DAYS.items() if 0.7 * stated < per_day * days < 1.4 * stated), None
    )
