"""Checks on single input values, with messages that say how to mend them."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

from formulations.errors import InputError


def number(
    value: Any,
    what: str,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> float:
    """Return `value` as a finite float in the given range. `what` names it in the error."""
    bounds = {"at least": at_least, "above": above, "at most": at_most, "below": below}
    valid = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
    wanted = f"a finite number {valid}".rstrip()
    if value is None:
        raise InputError(f"{what} is missing. Give {wanted}.")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} is {value!r}, which is not a number. Give {wanted}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if (
        not math.isfinite(result)
        or (at_least is not None and result < at_least)
        or (above is not None and result <= above)
        or (at_most is not None and result > at_most)
        or (below is not None and result >= below)
    ):
        raise InputError(f"{what} is {result:.12g}. Give {wanted}.")
    return result


def whole_number(value: Any, what: str, *, at_least: int = 0, at_most: int | None = None) -> int:
    """Return `value` as an integer in the given range."""
    result = number(value, what, at_least=at_least, at_most=at_most)
    if not result.is_integer():
        raise InputError(f"{what} is {result:.12g}. Give a whole number, at least {at_least}.")
    return int(result)


def name(value: Any, what: str) -> str:
    """Return `value` if it is text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} is {value!r}. Give text that is not empty, in quotes.")
    return str(value)


def one_of(value: Any, valid: Iterable[str], what: str) -> str:
    """Return `value` if it is among `valid`; otherwise suggest the nearest."""
    choices = list(valid)
    if isinstance(value, str) and value in choices:
        return value
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(value).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(choices[:25]) + (", ..." if len(choices) > 25 else "")
    raise InputError(f"unknown {what} {value!r}.{hint} Choose from: {listed}.")


def distinct(names: Iterable[str], what: str) -> None:
    """Refuse a name that appears twice."""
    seen: set[str] = set()
    for item in names:
        if item in seen:
            raise InputError(f"{what} {item!r} appears twice. Remove or rename one of them.")
        seen.add(item)
