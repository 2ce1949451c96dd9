"""One cell as text, as a number or as a date."""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

# How text must begin for a spreadsheet to run it, after any quotes that already disarm it.
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\ufeff\u200b]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_SIGNS = _FULL_WIDTH | {ord("−"): ord("-"), ord("’"): ord("'")}
_MISSING = frozenset({"", "na", "n/a", "null", "none"})
_CURRENCY = r"(?:[$€£¥₹]|EUR|USD|GBP|CHF)"
_UNITS = re.compile(rf"^([+-]?){_CURRENCY} ?| ?{_CURRENCY}$")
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


def to_number(cell: Any, decimal: str, *, percent: bool = False) -> float | None:
    """Return a cell as a finite number with this decimal mark: NaN if blank, None if not one."""
    if not isinstance(cell, str):
        return float(cell) if type(cell) in (int, float) else None
    if len(cell) < 100 and cell.replace(decimal, "", 1).isdecimal():
        return float(cell.replace(decimal, "."))
    text = to_text(cell).translate(_PLAIN_SIGNS)
    if text.lower() in _MISSING:
        return math.nan
    # Accounts write a negative number as (5) or 5-.
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (negative[1] or negative[2])
    is_percent = percent and text.endswith("%")
    text = _UNITS.sub(r"\1", text[:-1].rstrip() if is_percent else text)
    found = _NUMBERS[decimal].fullmatch(text)
    if not found:
        return None
    digits = (text.replace(found[1], "") if found[1] else text).replace(decimal, ".")
    try:
        number = float(digits + "e-2" if is_percent else digits)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


_MONTH_NAMES = (
    "january januar janvier enero janv ene",
    "february februar février febrero févr",
    "march märz mars marzo mär mrz",
    "april avril abril avr abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio juil",
    "august août agosto ago",
    "september septembre septiembre sept",
    "october oktober octobre octubre okt",
    "november novembre noviembre",
    "december dezember décembre diciembre dez déc dic",
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in (names[:3], *names.split())
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PARTS = re.compile(
    r"(\w+?)(?:st|nd|rd|th)??[-/., 年]+(\w+?)(?:st|nd|rd|th)??[-/., 月]+(\d+)[.日]?"
)
_SERIAL_ZERO = datetime(1899, 12, 30)


def is_iso_date(cell: Any) -> bool:
    """Whether a cell is text that starts like 2024-01-31, which has only one reading."""
    return isinstance(cell, str) and _ISO.match(cell) is not None


def to_date(cell: Any, *, day_first: bool) -> datetime | None:
    """Return a cell as a date and clock time, or None. A time zone is dropped, not applied."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    try:
        if is_iso_date(cell):
            moment = datetime.fromisoformat(cell)
            return moment if moment.tzinfo is None else moment.replace(tzinfo=None)
    except ValueError:
        pass
    try:
        return _spelt_date(to_text(cell)[:100].translate(_PLAIN_SIGNS).lower(), day_first)
    except (ValueError, OverflowError):
        return None


def _spelt_date(text: str, day_first: bool) -> datetime | None:
    # A spreadsheet's day count, for the years 1954 to 2064.
    if re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", text):
        return _SERIAL_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    hour = minute = second = 0
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
        if clock[4]:
            hour = hour % 12 + 12 * (clock[4] == "p")
    day = _spelt_day(text, day_first)
    return None if day is None else datetime.combine(day, time(hour, minute, second))


@lru_cache(maxsize=20_000)
def _spelt_day(text: str, day_first: bool) -> date | None:
    if re.fullmatch(r"(19|20)\d{6}|\d{4}-?w\d\d(-?\d)?", text):
        return date.fromisoformat(text.upper())
    parts = _PARTS.fullmatch(_WEEKDAY.sub("", text))
    if not parts:
        return None
    day, month, year = parts.groups()
    if day.isdecimal() and len(day) == 4:
        year, day = day, year
    elif day in _MONTHS or (month not in _MONTHS and not day_first):
        day, month = month, day
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
