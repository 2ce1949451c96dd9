"""Users' names and numbers as they appear in sentences and figures."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from substock import text

NOISE = 1e-9  # a smaller share of anything is a solver's rounding
_UNSEEN = 1e-5  # a smaller error is less than a step in the last of five digits


def visible(words: str) -> str:
    """The text with control characters spelt out. Every script's spaces and joiners stay."""
    return "".join(
        c if c in "\u200c\u200d" or unicodedata.category(c) == "Zs" else text.printable(c)
        for c in words
    )


def width_of(words: str) -> int:
    """The text's width in narrow letters."""
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in words)


def shortened(words: str, width: int) -> str:
    """The text on one line, cut in the middle if too wide: names often differ only at the end."""
    words = visible(" ".join(words.split()))
    if width_of(words) <= width:
        return words
    head, tail = words[:width], words[-width:]
    while width_of(tail) > (width - 1) * 0.45:
        tail = tail[1:]
    while width_of(head + tail) >= width:
        head = head[:-1]
    return f"{head.rstrip()}…{tail.lstrip()}"


def short_names(names: Sequence[str], width: int) -> list[str]:
    """The names shortened. Those that then look alike get their position in front."""
    short = [shortened(name, width) for name in names]
    counts = Counter(short)
    return [
        f"#{k + 1} {shortened(names[k], width - 3)}" if counts[name] > 1 else name
        for k, name in enumerate(short)
    ]


def quoted(name: str) -> str:
    """A name in quotation marks, short enough for a sentence."""
    return f"“{shortened(name, 32)}”"


def sentence(words: str) -> str:
    """The text with a capital first letter."""
    return words[:1].upper() + words[1:]


def listed(items: Iterable[str]) -> str:
    """The items as "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def number(value: float, digits: int = 4) -> str:
    """A number to about `digits` significant digits, with a true minus sign."""
    value = float(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "−" * (value < 0) + "∞"
    return "−" * (value < 0) + text.figure(abs(value), digits)


def margin(error: float) -> str:
    """An error to two digits."""
    return number(error, 2)


def estimate(value: float, error: float) -> str:
    """A value with its error, or to four or five digits if the error is under a thousandth."""
    if error <= 1e-3 * abs(value):
        return number(value, 5 if error <= 10 * _UNSEEN * abs(value) else 4)
    digits = math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 2
    return f"{number(value, max(2, digits))} ± {margin(error)}"


def accuracy(value: float, error: float) -> str:
    """How close a computed figure is, rounded up."""
    if error <= _UNSEEN * abs(value):
        return "to the digits shown"
    if error >= abs(value):
        return f"to within {margin(error)}"
    share = 100 * error / abs(value)
    step = 10.0 ** math.floor(math.log10(share))
    return f"to within {number(math.ceil(share / step) * step)}%"


def money(figure: str, currency: str | None) -> str:
    """A figure with its currency, if that is known."""
    return f"{figure} {shortened(currency, 12)}" if currency else figure


def pieces(count: float, digits: int = 9) -> str:
    """A count with its noun."""
    return f"{number(count, digits)} piece{'s' * (number(count, digits) != '1')}"


def percent(share: float) -> str:
    """A share, which never rounds to all or nothing unless it is."""
    if NOISE < share < 0.0005:
        return "under 0.1%"
    if 0.9995 <= share < 1 - NOISE:
        return "over 99.9%"
    return f"{share:z.1%}".replace("-", "−")
