"""One cell as text, as a number or as a date."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

from substock.files import vocabulary
from substock.files.locales import is_currency, month_number
from substock.files.words import fold

# How text must begin for a spreadsheet to run it, after any quotes that already disarm it.
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")

_LONGEST = 100  # characters of a number or a date
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\ufeff\u200b]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_SIGNS = _FULL_WIDTH | {ord("−"): ord("-"), ord("’"): ord("'")}
_MISSING = frozenset({"", "na", "n/a", "n.a.", "null", "none"})
_DASHES = frozenset("-–—−")
_AFFIXES = re.compile(
    r"([+-]?)([^\d\s+.,-][^\d\s-]{0,5})? ?([+-]?[\d.,].*?) ?([^\d\s.,][^\d\s]{0,7})?"
)
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}([{group} '])(?:\d{{2,3}}\1)*\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def to_text(cell: Any) -> str:
    """Return a cell as trimmed text. A workbook's 20725.0 is "20725"; "007" stays "007"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if not isinstance(cell, str):
        return str(cell).upper() if isinstance(cell, bool) else str(cell)
    text = " ".join((cell if cell.isprintable() else _INVISIBLE.sub("", cell)).split())
    if text.startswith("'") and FORMULA.match(text):
        text = text[1:]
    elif guarded := re.fullmatch(r'="([^"]*)"', text):
        text = guarded[1]
    return unicodedata.normalize("NFC", text)


def is_filled(cell: Any) -> bool:
    """Whether a cell is not blank."""
    return not isinstance(cell, str) or bool(cell.strip())


def is_dash(cell: Any) -> bool:
    """Whether a cell is a dash, which is how accounts write zero."""
    return isinstance(cell, str) and cell.strip(" $€£\xa0") in _DASHES


def to_number(cell: Any, decimal: str, *, percent: bool = False) -> float | None:
    """Return a cell as a finite number with this decimal mark: NaN if blank, None if not one."""
    if not isinstance(cell, str):
        return float(cell) if type(cell) in (int, float) and abs(cell) < 1e308 else None
    if len(cell) < _LONGEST and cell.replace(decimal, "", 1).isdecimal():
        return float(cell.replace(decimal, "."))
    return _spelt_number(cell, decimal, percent) if len(cell) < _LONGEST else None


def is_number(cell: Any) -> bool:
    """Whether a cell is a number with either decimal mark, and not a blank."""
    numbers = (to_number(cell, mark, percent=True) for mark in ".,")
    return any(number is not None and not math.isnan(number) for number in numbers)


def currency_of(cell: Any) -> str | None:
    """The currency that stands before or after a number."""
    found = _AFFIXES.fullmatch(to_text(cell)[:_LONGEST].strip("()"))
    affix = found and (found[2] or found[4])
    return affix if affix and affix != "%" and is_currency(affix) else None


@lru_cache(maxsize=50_000)
def _spelt_number(cell: str, decimal: str, percent: bool) -> float | None:
    text = to_text(cell).translate(_PLAIN_SIGNS)
    if text.lower() in _MISSING or is_dash(text):
        return math.nan
    # Accounts write a negative number as (5) or 5-.
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (negative[1] or negative[2])
    parts = _AFFIXES.fullmatch(text)
    found = parts and _NUMBERS[decimal].fullmatch(parts[1] + parts[3])
    if not parts or not found:
        return None
    before, after = parts[2], parts[4]
    is_percent = percent and after == "%"
    # A code such as P001 or R12 is no sum of money.
    if before and (
        (before.isalpha() and before.isascii() and len(before) < 2)
        or not is_currency(before, foreign=" " in text or not before.isalpha())
    ):
        return None
    if after and not is_percent and not _is_plain_unit(after, " " in text):
        return None
    digits = (found[0].replace(found[1], "") if found[1] else found[0]).replace(decimal, ".")
    try:
        number = float(digits + "e-2" if is_percent else digits)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _is_plain_unit(text: str, is_spaced: bool) -> bool:
    if is_spaced and text.rstrip(".").isalpha() and vocabulary.PIECES.match(text):
        return True
    return is_currency(text, foreign=is_spaced or not text.isascii())


_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_TIME = (
    r"(?:([ap])\.?m\.? ?)?(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:z|h|[a-z]{3,5}|[a-z]+/[a-z_]+)? ?(?:[+-]\d\d?:?(?:\d\d)?)?"
)
_CLOCK = re.compile(rf"(?:(?<=\d)t|,? (?:at |um |a |- )?){_TIME}$")
_CLOCK_ALONE = re.compile(_TIME)
_WEEKDAY = re.compile(r"^[^\W\d]+(?:-feira)?\.?,? | ?\([^\W\d]+\)$|,? [^\W\d]+\.?$")
_PARTS = re.compile(
    r"(\w+?)(?:st|nd|rd|th|er)??[-/., 年년]+(\w+?)(?:st|nd|rd|th)??[-/., 月월]+(\d+)[.日일]?"
)
_PACKED = re.compile(r"(\d\d?)([a-z]{3})(\d{4}|\d\d)")
_RANGE = re.compile(r"(.{6,}?\d\.?)(?: ?[–~] ?| - | to | bis | au | al |/(?=\d{4}-))\w.{5,}")
_WEEK_OF = re.compile(r"^(?:w/[ce]|(?:week|wk) (?:of|commencing|starting|beginning|ending)):? ")
_SERIAL_ZERO = datetime(1899, 12, 30)
_DAY_SECONDS = 86_400


def to_date(cell: Any, *, day_first: bool) -> datetime | None:
    """Return a cell as a date and clock time, or None. A time zone is dropped, not applied."""
    label, seconds = split_clock(cell)
    day = to_day(label, "dmy" if day_first else "mdy")
    return None if day is None else datetime.combine(day, time()) + timedelta(seconds=seconds)


def split_clock(cell: Any) -> tuple[date | str, int]:
    """Return the part of a cell that names the day, and the seconds since midnight."""
    if isinstance(cell, str) and _ISO.match(cell):
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            return moment.date().isoformat(), _seconds(moment)
    if isinstance(cell, date):
        return (cell.date(), _seconds(cell)) if isinstance(cell, datetime) else (cell, 0)
    text = fold(to_text(cell)[:_LONGEST].translate(_PLAIN_SIGNS))
    # A spreadsheet's count of days, for the years 1954 to 2064.
    if re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", text):
        seconds = round(float(text.replace(",", ".")) * _DAY_SECONDS)
        moment = _SERIAL_ZERO + timedelta(seconds=seconds)
        return moment.date().isoformat(), _seconds(moment)
    # Unix time in seconds or milliseconds, for the years 2001 to 2033.
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(text[:10]))
        return moment.date().isoformat(), _seconds(moment)
    if (clock := _CLOCK.search(text)) and (since := _clock_seconds(clock)) is not None:
        return text[: clock.start()], since
    return text, 0


def to_clock(cell: Any) -> int | None:
    """Return a time of day as the seconds since midnight, or None."""
    if isinstance(cell, timedelta):
        return cell.seconds if cell.days == 0 else None
    if isinstance(cell, time) or (isinstance(cell, datetime) and cell.year <= 1900):
        return _seconds(cell)
    clock = isinstance(cell, str) and _CLOCK_ALONE.fullmatch(cell[:_LONGEST].strip().lower())
    return _clock_seconds(clock) if clock else None


def _seconds(moment: datetime | time) -> int:
    return moment.hour * 3600 + moment.minute * 60 + moment.second


def _clock_seconds(clock: re.Match[str]) -> int | None:
    hour, minute, second = int(clock[2]), int(clock[3]), int(clock[4] or 0)
    if half := clock[1] or clock[5]:
        hour = hour % 12 + 12 * (half == "p")
    return hour * 3600 + minute * 60 + second if hour < 24 and max(minute, second) < 60 else None


@lru_cache(maxsize=100_000)
def to_day(label: date | str, order: str) -> date | None:
    """The day that `split_clock` split off. The order of its parts is "dmy", "mdy" or "ymd"."""
    if isinstance(label, date):
        return label
    text = _WEEK_OF.sub("", label).replace(" de ", " ")
    if span := _RANGE.fullmatch(text):
        text = span[1]
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"(19|20)\d{6}|\d{4}-?w\d\d-?\d", text):
            return date.fromisoformat(text.upper())
        parts = _PARTS.fullmatch(text) or _PACKED.fullmatch(text)
        parts = parts or _PARTS.fullmatch(_WEEKDAY.sub("", text))
        return _day_of(parts[1], parts[2], parts[3], order) if parts else None
    return None


def _day_of(day: str, month: str, year: str, order: str) -> date | None:
    if day.isdecimal() and (len(day) == 4 or (order == "ymd" and len(year) <= 2)):
        year, day = day, year
    elif not day.isdecimal() or (month.isdecimal() and order == "mdy"):
        day, month = month, day
    if len(year) not in (2, 4) or not day.isdecimal() or len(day) > 2:
        return None
    number = int(month) if month.isdecimal() else month_number(month)
    return date(full_year(year), number, int(day)) if number else None


def full_year(digits: str) -> int:
    """A year of four digits or of two."""
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)
