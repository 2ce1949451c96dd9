"""Dates, times and quantities as a plan's page and its workbook both give them."""

import datetime
import math

from substock.files.time_units import DAYS, calendar_unit

LIKELY = 0.25  # the chance of a shortage from which a period is marked
COSTS = {
    "holding": "Holding",
    "backorder": "Backorders",
    "lost_sales": "Lost sales",
    "changeover": "Changeovers",
    "conversion": "Conversions",
}


def when(day: datetime.date | None, place: int, period: str) -> str:
    """A period in a few letters: "Mon 6 Jan", "week of 6 Jan", or without dates "week 1"."""
    if day is None:
        return f"{period} {place + 1}"
    return f"{day:%a} {day.day} {day:%b}" if period == "day" else f"week of {day.day} {day:%b}"


def full_date(day: datetime.date) -> str:
    """Such as "6 Jan 2025"."""
    return f"{day.day} {day:%b %Y}"


def span(count: int, period: str) -> str:
    """Such as "1 day" or "8 weeks"."""
    return f"{count} {period}{'' if count == 1 else 's'}"


def capital(words: str) -> str:
    """The words with a capital at the start, and otherwise as they are."""
    return words[:1].upper() + words[1:]


def is_on_the_clock(time_unit: str) -> bool:
    """Whether rates in this unit give times in hours. A rate per day may be for one shift."""
    return DAYS[calendar_unit(time_unit) or "day"] < 1


def line_time(share: float, period: str, time_unit: str) -> str:
    """A share of a period, in hours and minutes or in percent."""
    if not is_on_the_clock(time_unit):
        return f"{share:.0%}" if share >= 0.005 or not share else "under 1%"
    hours, minutes = divmod(round(share * DAYS[period] * 24 * 60), 60)
    return f"{hours}:{minutes:02} h"


def about(value: float, digits: int = 3) -> float:
    """An uncertain figure, rounded so that it claims no more than is known."""
    if not value:
        return 0.0
    return round(value, min(digits - 1 - math.floor(math.log10(abs(value))), 2)) + 0.0
