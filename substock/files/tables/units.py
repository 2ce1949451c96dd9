"""The units that a header or a title names: of time, of pieces, and factors such as thousands."""

import re
from typing import NamedTuple

from substock.files import vocabulary
from substock.files.locales import is_currency, scale_word, unit_word
from substock.files.tables.columns import Column
from substock.files.tables.fields import Field
from substock.files.tables.table import Table
from substock.files.time_units import DAYS, calendar_unit
from substock.files.words import Words, fold, tokens

TIME_UNIT = "time_unit"

_PER = r"/|\b(?:per|pro|par|por|je|each|every|al|na|za|v|в|за|a)\b"
_UNIT_PART = re.compile(rf"[(\[]|{_PER}|\b(?:in|en|em)\b|[%×]|\bx ?(?=\d)|'?\b000")
_LETTERS = {"h": "hour", "d": "day", "w": "week", "y": "year", "a": "year"}
_WORKING = Words("working_day* work_day* business_day* arbeitstag* werktag* ouvré* laborable*")
_PLAIN = vocabulary.PIECES | vocabulary.PACKS | vocabulary.QUANTITY_WORDS
_PLAIN |= Words("per in of and time eur usd gbp chf")
_TITLE_SCALE = re.compile(r"(?:\b(?:in|en|em|x|w|v|в)\s+|[('×]\s*)(\w[\w,.']*(?: 000)?)")
_SCALES = (
    (vocabulary.MILLIONS, 1e6),
    (vocabulary.THOUSANDS, 1e3),
    (Words("hundred* hundert centaine* cientos 100s 00s"), 100.0),
    (Words("dozen* doz dz dutzend douzaine* docena*"), 12.0),
)
_HUNDREDTHS = Words("cent cents ct pence centimes")
_ADJECTIVES = ("ly", "al", "lich", "aire", "el", "elle", "ale", "ile", "ijks")  # as in "weekly"


class Unit(NamedTuple):
    """What a header says of its numbers: their time unit, and a factor that makes them plain."""

    time: str | None = None
    factor: float = 1.0


def split_unit(header: str) -> tuple[str, str]:
    """A header's name and its unit: "Demand" and "per week"."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header[:200])).replace("p.a", " per annum")
    start = next((m.start() for m in _UNIT_PART.finditer(text) if m.start() > 0), len(text))
    return text[:start], text[start:]


def time_unit_in(header: str) -> str | None:
    """The time unit in a header such as "Holding cost (€/pc/yr)" or "Weekly demand"."""
    name, unit = split_unit(header)
    if _WORKING.within(header):
        return "working day"
    for word in (*tokens(unit), *(word for word in tokens(name) if word not in ("min", "an"))):
        if found := unit_word(word, foreign=False):
            return found
    if letter := re.search(r"(?:/ ?|per |in |[(\[])([hdwya])\b(?![-.]\w)", unit):
        return _LETTERS[letter[1]]
    words = (word for word in tokens(unit) if not _PLAIN.match(word))
    return next(filter(None, map(unit_word, words)), None)


def unit_of(table: Table, field: Field, column: Column, header: str | None = None) -> Unit:
    """A column's unit: the user's, or else the one in its header.

    Raises
    ------
    InputError
        If the header shows that its numbers are not what the role needs.
    """
    if (given := table.source.units.get(column.key)) is not None:
        return _given_unit(table, column, given)
    header = field.name if header is None else header
    unit, place = split_unit(header)[1], table.place(None, field)
    overrule = table.source.option("unit", f"{column.key}=1")
    if "%" in unit or "percent" in fold(header):
        if column.kind == "share":
            return Unit(None, 1.0 if any("%" in str(cell) for cell in field.examples) else 0.01)
        if column.kind in ("money", "quantity") or column.time:
            raise table.error(
                f"this is a percentage (%), but {column.key} is an amount. Multiply it out in the "
                f"file, or give the factor that does, as in "
                f"{table.source.option('unit', f'{column.key}=0.01')}.",
                None,
                field,
            )
    time = time_unit_in(header) if column.time else None
    factor = 0.01 if column.kind == "money" and _HUNDREDTHS.within(unit) else 1.0
    per = re.search(rf"(?:{_PER}) ?(\d+(?:[,.' ]000)*)(?![\d.,])", unit)
    if per and int(re.sub(r"\D", "", per[1])) > 0:
        factor /= int(re.sub(r"\D", "", per[1]))
        unit = unit.replace(per[0], " ")
    if (scale := max(_scale_in(unit), _scale_in_name(header))) != 1:
        factor *= scale
    elif re.search(r"(?<![\w-])x? ?(?!(19|20)\d\d\b)\d+", unit) and column.kind != "share":
        table.reading.warn(
            f"the number in its header was not applied. If it is a factor, give it as in "
            f"{table.source.option('unit', f'{column.key}=12')}.",
            place,
        )
    elif column.time and not time and (word := _unknown_divisor(unit)):
        table.reading.warn(
            f"the unit {word!r} is unknown, and nothing was converted. If it is a time unit, name "
            f"it as in {table.source.option('unit', f'{column.key}=week')}.",
            place,
        )
    if factor == 1 and column.kind == "quantity":
        factor = next((s for title in table.titles if (s := _scale_in_title(title)) != 1), 1.0)
    if factor != 1:
        table.reading.warn(
            f"its numbers were multiplied by {factor:,g}, as the header or title says. To take "
            f"them as they are, give {overrule}.",
            place,
        )
    return Unit(time, factor)


def describe(field: Field, factor: float) -> str:
    """The unit of a count, for the account."""
    text = re.sub(r"^\W+|\W+$", "", split_unit(field.name)[1])
    is_bracketed = "(" in field.name and factor == 1 and text and not vocabulary.PIECES.within(text)
    name = text if is_bracketed or (factor == 1 and vocabulary.PACKS.within(text)) else "pieces"
    return name if factor == 1 else f"{name}, after multiplying by {factor:,g}"


def _given_unit(table: Table, column: Column, given: str | float) -> Unit:
    if column.time and (time := calendar_unit(str(given))):
        return Unit(time)
    return Unit(None, factor_of(table, column.key, given))


def factor_of(table: Table, name: str, given: str | float) -> float:
    """The number that the user gave for a unit."""
    try:
        if 1e-12 <= abs(factor := float(given)) <= 1e12:
            return factor
    except (TypeError, ValueError):
        pass
    raise table.error(
        f"--unit {name} is {given!r:.60}. Give a factor other than 0, or for a rate or a duration "
        f"one of: {', '.join(DAYS)}."
    )


def _scale_in(unit: str) -> float:
    """The factor in a unit such as "000s", "Mio" or "dozens"."""
    for words, factor in _SCALES:
        if words.within(unit):
            return factor
    unknown = (word for word in tokens(unit) if len(word) > 2 and not _PLAIN.match(word))
    return next(
        filter(None, (scale_word(w) for w in unknown if not unit_word(w, foreign=False))), 1.0
    )


def _scale_in_name(header: str) -> float:
    """The factor in a header such as "Menge Tsd" or "K units"."""
    name = split_unit(header)[0]
    return next(
        (factor for words, factor in _SCALES if words.within(name) and len(tokens(name)) > 1), 1.0
    )


def _scale_in_title(title: str) -> float:
    return max((_scale_in(found) for found in _TITLE_SCALE.findall(fold(title))), default=1.0)


def _unknown_divisor(unit: str) -> str | None:
    words = re.findall(rf"(?:{_PER}) ?([^\W\d]+)", unit)
    return next((w for w in words if not _PLAIN.match(w) and not is_currency(w.upper())), None)


def unit_in_titles(table: Table) -> str | None:
    """The unit in a title such as "All figures per week", but not in "Week 12"."""
    for title in (*table.titles, table.grid.sheet or ""):
        text = fold(title[:300])
        words = re.findall(rf"(?:{_PER}|unit:?|einheit:?) ?([^\W\d]+)\b(?! ?\d)", text)
        units = [unit_word(word) for word in words]
        units += [unit_word(w, foreign=False) for w in tokens(text) if w.endswith(_ADJECTIVES)]
        if unit := next(filter(None, units), None):
            table.reading.warn(
                f"rates and costs were taken per {unit}, after the title {title!r:.60}. If that "
                "is wrong, name the time unit as in "
                f"{table.source.option('unit', 'time_unit=day')}."
            )
            return unit
    return None
