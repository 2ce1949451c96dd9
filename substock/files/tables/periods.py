"""Labels of weeks, months and quarters, such as "KW 05", "janv.-24", "2024Q1" or 202405.

Many have several readings: 05.2024 is a month or a week, and "Mar 24" a month or a day. The reading
in which the labels form the closest run wins.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from substock.files.locales import month_number, unit_word
from substock.files.tables.cells import full_year, to_text
from substock.files.time_units import DAYS, MONTHS
from substock.files.words import tokens

NO_YEAR = 2001  # stands in where none is named: it begins on a Monday

_LETTERS = {"d": "day", "w": "week", "s": "week", "v": "week", "m": "month"}
_LETTERS |= dict.fromkeys(("q", "t", "k"), "quarter")
_FILLERS = {"fy", "cy", "of", "de", "del", "st", "nd", "rd", "th", "er", "e", "o", "第", "г", "nr"}
_MOST = {"day": 20_000, "week": 2_700, "month": 600, "quarter": 200, "year": 1}  # in 50 years
_IN_A_YEAR = {"day": 366, "week": 54, "month": 12, "quarter": 4, "year": 1}
_YEARS = range(1950, 2070)
_SHORT_YEARS = range(10, 41)


class Period(NamedTuple):
    """One reading of a label. `form` is the same for labels that are read in the same way."""

    form: str
    grain: str
    year: int | None
    number: int
    month: int = 0  # of a day, if its label names one


class Run(NamedTuple):
    """The start of each label's period, or None, under one reading."""

    starts: list[date | None]
    grain: str
    has_year: bool
    is_named: bool  # whether the labels themselves say what they count
    closeness: float  # the share of the periods from first to last that have a label

    @property
    def size(self) -> int:
        """How many labels it reads."""
        return sum(start is not None for start in self.starts)


def runs_of(
    labels: Sequence[Any], years: Sequence[int | None], *, foreign: bool = True
) -> list[Run]:
    """Every reading of some labels, the likeliest first. `years` are those given beside them."""
    readings = [{p.form: p for p in _readings(_spelt(label), foreign)} for label in labels]
    forms = Counter(form for reading in readings for form in reading)
    runs = []
    for form in forms:
        periods = _with_years([reading.get(form) for reading in readings], years)
        first = next(reading[form] for reading in readings if form in reading)
        starts = [period and _start(period) for period in periods]
        if days := sorted({start for start in starts if start}):
            span = round((days[-1] - days[0]).days / DAYS[first.grain]) + 1
            has_year = first.year is not None or any(years)
            closeness = min(len(days) / span, 1)
            runs.append(Run(starts, first.grain, has_year, not form.startswith("?"), closeness))
    return sorted(runs, key=lambda run: (run.size, run.closeness), reverse=True)


def moved(run: Run, first: date) -> list[date | None]:
    """The starts of a run without a year, if its first period begins on a given day."""
    old = min(start for start in run.starts if start)
    if run.grain not in MONTHS:
        return [start and start + (first - old) for start in run.starts]
    months = 12 * (first.year - old.year) + first.month - old.month
    return [start and _month(start.year, start.month + months) for start in run.starts]


def _spelt(label: Any) -> str:
    # A spreadsheet takes 2024.10 and 05.2020 for numbers, and drops their last zero.
    if isinstance(label, float) and not label.is_integer():
        return f"{label:.2f}" if label > _YEARS[0] else f"{label:.4f}"
    return to_text(label)[:60]


def _readings(text: str, foreign: bool) -> Iterator[Period]:
    parts = [part for part in tokens(text) if part not in _FILLERS]
    numbers = [part for part in parts if part.isdecimal()]
    words = [part.lstrip("第") for part in parts if not part.isdecimal()]
    words = [word.lstrip("年년") for word in words if unit_word(word, foreign=False) != "year"]
    if len(words) > 1 and month_number("".join(words), foreign=foreign):
        words = ["".join(words)]
    if len(words) == 2 and (units := [w for w in words if unit_word(w, foreign=False)]):
        words = units if words[0] in ("cal", "calendar", "fiscal", "iso") else words
    if len(words) > 1 or len(numbers) > 2 or any(len(number) > 6 for number in numbers):
        return
    word = words[0] if words else ""
    grain = _LETTERS.get(word) or unit_word(word, foreign=False)
    if word and not grain and (month := month_number(word, foreign=foreign)):
        yield from _with_month(month, numbers)
        return
    if word and numbers and not grain and len(word) > 2:
        grain = unit_word(word, foreign=foreign)
    if grain in _MOST:
        for form, year, number in _years_and_numbers(numbers, grain):
            yield Period(f"{grain} {form}", grain, year, number)
        return
    if len(numbers) == 1 and not word and len(numbers[0]) == 4 and int(numbers[0]) in _YEARS:
        yield Period("?year", "year", int(numbers[0]), 1)
    if word and len(numbers) == 1 and len(numbers[0]) == 4:
        return  # such as "Total 2024"
    for grain in ("month", "week", "quarter", "day"):
        for form, year, number in _years_and_numbers(numbers, grain):
            if year is None or grain != "day":
                yield Period(f"?{word} {grain} {form}", grain, year, number)
    if len(numbers) == 2 and not word and max(map(len, numbers)) <= 2:
        one, two = map(int, numbers)
        for form, day, month in (("?day month", one, two), ("?month day", two, one)):
            if 1 <= month <= 12 and 1 <= day <= 31:
                yield Period(form, "day", None, day, month)


def _with_month(month: int, numbers: list[str]) -> Iterator[Period]:
    if not numbers:
        yield Period("name", "month", None, month)
    elif len(numbers) == 1:
        if len(numbers[0]) in (2, 4) and (year := full_year(numbers[0])) in _YEARS:
            yield Period("name year", "month", year, month)
        if 1 <= int(numbers[0]) <= 31:
            yield Period("name day", "day", None, int(numbers[0]), month)


def _years_and_numbers(numbers: list[str], grain: str) -> Iterator[tuple[str, int | None, int]]:
    """The ways in which some digits are a year, or none, and the number of a period."""
    pairs = []
    if len(numbers) == 2:
        pairs = [("year first", *numbers), ("year last", *numbers[::-1])]
    elif numbers and len(numbers[0]) >= 5:
        digits = numbers[0]
        pairs = [("packed", digits[:4], digits[4:]), ("packed last", digits[-4:], digits[:-4])]
    elif numbers and int(numbers[0]) <= _MOST[grain]:
        yield "alone", None, int(numbers[0])
    for form, year, number in pairs:
        is_year = int(year) in (_YEARS if len(year) == 4 else _SHORT_YEARS) and len(year) in (2, 4)
        if is_year and (grain != "week") <= int(number) <= _IN_A_YEAR[grain]:
            yield form, full_year(year), int(number)


def _with_years(periods: list[Period | None], years: Sequence[int | None]) -> list[Period | None]:
    """Periods with the year beside them. A run through New Year goes on into the next."""
    dated: list[Period | None] = []
    turns, last = 0, None
    is_one_year = len(set(years)) == 1
    for period, year in zip(periods, years, strict=True):
        if period and period.year is None:
            if last and is_one_year:
                before, after = (p.month or p.number for p in (last, period))
                most = 12 if period.month else min(_IN_A_YEAR[period.grain], 52)
                turns += after == 1 and before in (most, 53)
            last = period
            period = period._replace(year=(year or NO_YEAR) + turns)
            if not is_one_year and (year is None or period.number > _IN_A_YEAR[period.grain]):
                period = None
        dated.append(period)
    return dated


def _start(period: Period) -> date | None:
    year, steps = period.year or NO_YEAR, period.number - 1
    if year not in range(_YEARS[0], _YEARS[-1] + 50):
        return None
    if period.month:
        day = _month(year, period.month) + timedelta(steps)
        return day if day.month == period.month else None
    if period.grain == "day":
        return date(year, 1, 1) + timedelta(steps)
    if period.grain == "week":
        return date.fromisocalendar(year, 1, 1) + timedelta(weeks=steps)
    return _month(year, 1 + steps * MONTHS[period.grain])


def _month(year: int, month: int) -> date:
    return date(year + (month - 1) // 12, (month - 1) % 12 + 1, 1)


def year_in(text: str) -> int | None:
    """The one year that a title or a name holds."""
    years = {int(year) for year in re.findall(r"(?<![\d.,])(?:19[89]|20[0-6])\d(?!\d)", text)}
    return years.pop() if len(years) == 1 else None
