"""The names of months, time units and currencies in other languages, from Unicode's CLDR.

English is looked up first, because loading the others takes a quarter of a second.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, Literal

from substock.files.words import fold, tokens

# Where two languages spell different things alike, the earlier one holds.
_LANGUAGES = (
    "de fr es it pt nl pl cs sk sl hu ro bg ru uk el tr sv da nb fi et lv lt ca id vi ja zh ko th "
    "ar he"
)
_LENGTHS: tuple[Literal["long", "short"], ...] = ("long", "short")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {"sept": 9, "mrz": 3, "maerz": 3} | {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), start=1)
    for spelling in (name, name[:3])
}
# The CLDR has neither adjectives nor the abbreviations of the trade.
_UNIT_WORDS = {
    "second": "second seconds sec secs",
    "minute": "minute minutes min mins",
    "hour": "hour hours hourly hr hrs std stundlich horaire",
    "shift": "shift shifts schicht turno",
    "day": "day days daily taglich journalier journaliere diario diaria giornaliera 日 天",
    "week": "week weeks weekly wk wks kw cw ww wo sem wochentlich kalenderwoche hebdomadaire "
    "hebdo semanal settimanale wekelijks 週 周 주",
    "month": "month months monthly mo mth mths monatlich mtl mensuel mensuelle mensual mensal "
    "mensile maandelijks 月 월",
    "quarter": "quarter quarters quarterly qtr trim kv 四半期 季度 분기",
    "year": "year years yearly yr yrs annual annually annum pa jahrlich annuel annuelle anual "
    "annuo jaarlijks an ar 年 년",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_NOT_UNITS = ("time", "timer", "man", "par", "per", "tim", "val", "set", "min")  # in English
_CURRENCIES = {"$", "€", "£", "¥", "₹", "EUR", "USD", "GBP", "CHF", "Fr", "SFr", "Rs", "TL", "円"}
_CURRENCIES |= {"元", "원", "руб", "р", "грн"}


def month_number(word: str, *, foreign: bool = True) -> int | None:
    """The month that a folded word names, from 1."""
    if word in _MONTH_NUMBERS or not foreign or len(word) < 3 or word.isdecimal():
        return _MONTH_NUMBERS.get(word)
    return _foreign_months().get(word)


def unit_word(word: str, *, foreign: bool = True) -> str | None:
    """The time unit that a folded word names, such as "week" for "semaine"."""
    if word in _UNITS or not foreign or word in _NOT_UNITS or word.isdecimal():
        return _UNITS.get(word)
    return _foreign_units().get(word)


def scale_word(word: str) -> float | None:
    """The thousand or million that a folded word names."""
    return _foreign_scales().get(word)


def is_currency(text: str, *, foreign: bool = True) -> bool:
    """Whether the text is a currency's symbol or code, such as "zł" or "SEK"."""
    text = text.rstrip(".")
    return text in _CURRENCIES or (foreign and len(text) <= 4 and text in _foreign_currencies())


def _locales() -> Iterator[Any]:
    from babel import Locale

    return map(Locale, _LANGUAGES.split())


@cache
def _foreign_months() -> dict[str, int]:
    months: dict[str, int] = {}
    for locale in _locales():
        names = [
            ("".join(word for word in tokens(name) if word != "de"), number)
            for context in ("format", "stand-alone")
            for width in ("wide", "abbreviated")
            for number, name in locale.months[context][width].items()
        ]
        # Spreadsheets cut names to three letters.
        short = {(name[:3], number) for name, number in names}
        names += [one for one in short if sum(one[0] == other[0] for other in short) == 1]
        months = {name: number for name, number in names if name.isalpha()} | months
    return months


@cache
def _foreign_units() -> dict[str, str]:
    from babel.units import format_unit

    units: dict[str, str] = {}
    for locale in _locales():
        for unit in ("minute", "hour", "day", "week", "month", "quarter", "year"):
            for length in _LENGTHS:
                for count in (1, 2, 5):
                    text = format_unit(count, f"duration-{unit}", length, locale=locale)
                    word = fold(re.sub(r"[\W\d]", "", text))
                    if len(word) > 2 or (len(word) == 2 and not word.isascii()):
                        units.setdefault(word, unit)
    return units


@cache
def _foreign_scales() -> dict[str, float]:
    from babel.numbers import format_compact_decimal

    scales: dict[str, float] = {}
    for locale in _locales():
        for scale, count, length in product((1e3, 1e6), (1, 2, 5), _LENGTHS):
            try:
                text = format_compact_decimal(count * scale, format_type=length, locale=locale)
            except KeyError:  # older releases of Babel lack some plural forms
                continue
            digits, *words = tokens(text)
            if digits == str(count) and len(words) == 1 and len(words[0]) > 2:
                scales.setdefault(words[0], scale)
    return scales


@cache
def _foreign_currencies() -> set[str]:
    from babel.numbers import get_territory_currencies, list_currencies

    symbols = {s.rstrip(".") for locale in _locales() for s in locale.currency_symbols.values()}
    symbols = {s for s in symbols if not (s.isascii() and s.isalpha() and s.isupper())}
    codes = {
        code
        for code in list_currencies()
        if code[0] != "X" and code in get_territory_currencies(code[:2])
    }
    return (symbols | codes | {"lei"}) - {"", "m", "mk", "L", "K", "ml", "kg"}
