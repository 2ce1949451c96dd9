"""Declaring the columns of a kind of table."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from substock.files import vocabulary

Kind = Literal["product", "text", "date", "quantity", "number", "money", "share", "flag"]


@dataclass(frozen=True)
class Column:
    """One column that a kind of table has.

    Parameters
    ----------
    key
        Its role: the preferred header, and its name in the result and in `--column`.
    kind
        A "quantity" counts pieces, "money" may carry a currency, a "share" may be 95%, and a
        "flag" is a number or a yes or no.
    names
        Other headers that stand for it. Case, punctuation and units do not matter.
    required
        Whether the table must have it. Its cells may be blank either way.
    time
        "rate" for a number per time unit, and "duration" for a length of time. Both are
        converted to the table's time unit.
    """

    key: str
    kind: Kind = "number"
    names: Sequence[str] = ()
    _: KW_ONLY
    required: bool = True
    time: Literal["rate", "duration"] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))

    @property
    def headers(self) -> tuple[str, ...]:
        """All its names, the preferred one first."""
        return (self.key, *self.names)


# A table that declares all three is dated: it is read in every layout that a history may have.
PRODUCT = Column("product", "product", vocabulary.PRODUCT)
DATE = Column("date", "date", vocabulary.DATE)
QUANTITY = Column("quantity", "quantity", vocabulary.QUANTITY)
