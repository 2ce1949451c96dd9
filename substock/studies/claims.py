"""A claim of the thesis beside our figure, with a verdict that follows from the two."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from substock import text

CONFIRMED, CORRECTED, NOT_CHECKABLE = "confirmed", "corrected", "not checkable"
SAMPLE_ONLY = "sample only"  # in place of any verdict, after a quick run
MOSTLY = 0.9  # the share of cases that bears out a tendency


@dataclass(frozen=True)
class Claim:
    """What the thesis says, what the study found, and the `criterion` for calling them equal."""

    statement: str
    thesis: str
    found: str
    criterion: str
    verdict: str


def judged(statement: str, thesis: str, found: str, criterion: str, agrees: bool | None) -> Claim:
    """A claim that is confirmed if it `agrees`. None stands for missing results."""
    if agrees is None:
        return Claim(statement, thesis, "no results", criterion, NOT_CHECKABLE)
    return Claim(statement, thesis, found, criterion, CONFIRMED if agrees else CORRECTED)


def not_checkable(statement: str, thesis: str, reason: str) -> Claim:
    """A claim that no results could settle."""
    return Claim(statement, thesis, reason, "", NOT_CHECKABLE)


def on_assumed_inputs(found: Iterable[Claim]) -> list[Claim]:
    """The claims of a study that had to guess some inputs, so a difference corrects nothing."""
    return [replace(c, verdict=NOT_CHECKABLE) if c.verdict == CORRECTED else c for c in found]


def figure(statement: str, published: float, found: float, within: float, unit: str = "%") -> Claim:
    """A published number, confirmed if ours is `within` that distance of it."""
    agrees = None if math.isnan(found) else abs(found - published) <= within
    digits = 2 if unit or not float(found).is_integer() else 0
    criterion = f"within {text.figure(within, 2)}" if within else "equal"
    shown = f"{round(found, digits) + 0.0:.{digits}f}{unit}"
    # A true minus sign, since a spreadsheet takes text that starts with a hyphen for a formula.
    thesis, shown = (words.replace("-", "−") for words in (f"{published:g}{unit}", shown))
    return judged(statement, thesis, shown, criterion, agrees)


def random_mean(statement: str, published: float, sample: pd.Series) -> Claim:
    """A mean percentage over unpublished draws, beside the mean over as many draws of ours."""
    if sample.count() < 2:
        return judged(statement, f"{published:g}%", "", "within the sampling error", None)
    # Both means have a sampling error, and the thesis rounds its own.
    return figure(statement, published, sample.mean(), 1.96 * math.sqrt(2) * sample.sem() + 0.05)


def holds(statement: str, margins: pd.Series | pd.DataFrame, share: float = 1.0) -> Claim:
    """A relation that holds where its margin is positive, claimed for a `share` of the cases."""
    values = np.ravel(margins.to_numpy(float))
    met, count = int((values > 0).sum()), int((~np.isnan(values)).sum())
    thesis, criterion = ("always", "all") if share == 1 else ("as a rule", f"at least {share:.0%}")
    agrees = met >= share * count if count else None
    return judged(statement, thesis, f"{met} of {count}", criterion, agrees)


def peak(statement: str, curve: pd.Series, lowest: float, highest: float) -> Claim:
    """A curve that is said to be highest somewhere from `lowest` to `highest`."""
    thesis = f"at {lowest:g} to {highest:g}" if highest > lowest else f"at {lowest:g}"
    at = curve.idxmax() if curve.notna().all() else math.nan
    agrees = None if math.isnan(at) else lowest <= at <= highest
    return judged(statement, thesis, f"at {at:g}", "in that range", agrees)


def larger(statement: str, first: float, second: float) -> Claim:
    """The first percentage is said to exceed the second."""
    agrees = None if math.isnan(first - second) else first > second
    found = f"{first:.2f}% against {second:.2f}%"
    return judged(statement, "yes", found, "the first is larger", agrees)
