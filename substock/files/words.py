"""Comparing headers and labels as a person would: whatever their case, accents and punctuation."""

import re
import unicodedata
from functools import cache, cached_property, lru_cache

_LONGEST = 200  # characters; what follows cannot be part of a name
_PLAIN_LETTERS = str.maketrans("ıøłđ", "iold")
_UNSPACED = re.compile(r"[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]")  # Thai, Japanese, ...


def fold(text: str) -> str:
    """The text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).casefold().translate(_PLAIN_LETTERS)


@lru_cache(maxsize=50_000)
def tokens(text: str) -> tuple[str, ...]:
    """The folded words and numbers of a text. "OrderQty2" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST])
    return tuple(re.findall(r"\d+|[^\W\d_]+", fold(spaced)))


@lru_cache(maxsize=50_000)
def header_key(header: str, *, with_unit: bool = False) -> str:
    """A name without its case, accents, spaces, punctuation and any unit in brackets."""
    text = unicodedata.normalize("NFKC", header[:_LONGEST])
    return "".join(tokens(text if with_unit else re.sub(r"(?s)(?<=.)[(\[].*[)\]]", "", text)))


class Words:
    """Words of one meaning. A star stands for more letters, and an underscore for any space."""

    def __init__(self, *lines: str) -> None:
        self.entries = " ".join(lines).split()

    def within(self, text: str) -> bool:
        """Whether the text has one of the words."""
        return self._pattern.search(" ".join(tokens(text))) is not None

    def match(self, text: str) -> bool:
        """Whether the text is one of the words, and nothing else."""
        return self._pattern.fullmatch(" ".join(tokens(text))) is not None

    def __or__(self, other: "Words") -> "Words":
        return _union(self, other)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        def pattern(entry: str) -> str:
            is_open = _UNSPACED.search(entry) is not None
            before = r"\w*" if is_open or entry[0] == "*" else ""
            after = r"\w*" if is_open or entry[-1] == "*" else ""
            return before + " ?".join(tokens(entry)) + after

        return re.compile(rf"\b(?:{'|'.join(map(pattern, self.entries))})\b")


@cache
def _union(one: Words, other: Words) -> Words:
    return Words(*one.entries, *other.entries)
