"""Demand by period, and the distribution that a mean and a standard deviation stand for.

A period's demand is D = firm + scale · max(0, Z + shift)², with Z standard normal. The shift and
the scale match the mean and the standard deviation. Steady demand comes out nearly normal, erratic
demand skewed to the right, and sparse demand 0 in most periods.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from formulations.errors import InputError

Floats = NDArray[np.float64]

# Z is rounded to these points, which makes every expectation a short sum.
NORMAL_POINTS = np.linspace(-4.0, 4.0, 41)
NORMAL_CHANCES = np.exp(-(NORMAL_POINTS**2) / 2) / np.exp(-(NORMAL_POINTS**2) / 2).sum()

_SURE_DEVIATIONS = 3.0  # demand is taken not to fall further below its mean
_PATTERN = 7  # the forecast's last periods, which repeat beyond its end: a week, if they are days


@dataclass(frozen=True, eq=False, init=False)
class Demand:
    """The demand to come, in pieces, with a row for each period and a column for each product.

    Parameters
    ----------
    mean, sd
        Of the period's whole demand. Without `sd`, demand is known.
    firm
        The part that is already ordered.
    total_sd
        Of the sum of all periods so far. By default, the periods' errors are independent.
    correlation
        Between the errors of two products in one period.
    """

    mean: Floats
    sd: Floats
    firm: Floats
    total_sd: Floats
    correlation: float

    def __init__(
        self,
        mean: ArrayLike,
        sd: ArrayLike | None = None,
        firm: ArrayLike | None = None,
        total_sd: ArrayLike | None = None,
        correlation: float = 0.0,
    ) -> None:
        shape = np.shape(mean)
        if len(shape) != 2 or 0 in shape:
            raise InputError("demand needs a row for each period and a column for each product.")
        ordered = _table(firm, shape, "the open orders")
        expected = np.maximum(_table(mean, shape, "the mean demand"), ordered)
        spread = np.where(expected > ordered, _table(sd, shape, "the demand's sd"), 0.0)
        independent = np.sqrt(np.cumsum(spread**2, axis=0))
        total = independent if total_sd is None else _table(total_sd, shape, "total_sd")
        values = {"mean": expected, "sd": spread, "firm": ordered, "total_sd": total}
        for key, value in (values | {"correlation": float(np.clip(correlation, 0, 1))}).items():
            object.__setattr__(self, key, value)

    def __len__(self) -> int:
        return len(self.mean)

    def is_known(self, periods: int) -> bool:
        """Whether the first `periods` hold no uncertainty."""
        return not self.sd[:periods].any()

    @cached_property
    def sure(self) -> Floats:
        """The demand that can be counted on to take stock away."""
        return np.maximum(self.firm, self.mean - _SURE_DEVIATIONS * self.sd)

    @cached_property
    def added_sd(self) -> Floats:
        """The sd that independent periods would need for their sums to have `total_sd`."""
        added = np.diff(self.total_sd**2, axis=0, prepend=0.0)
        return np.sqrt(np.clip(added, self.sd**2 / 4, self.sd**2 * 4))

    def over(self, periods: int) -> "Demand":
        """The first `periods`. Beyond the forecast's end, its last periods repeat, unordered."""
        rows = repeating(len(self), periods)
        firm = np.where(np.arange(periods)[:, None] < len(self), self.firm[rows], 0.0)
        total_sd = np.sqrt(np.cumsum(self.added_sd[rows] ** 2, axis=0))
        return Demand(self.mean[rows], self.sd[rows], firm, total_sd, self.correlation)

    def outcomes(self, sd: Floats | None = None) -> Floats:
        """The demand by period, product and each of `NORMAL_POINTS`. `sd` replaces `added_sd`."""
        sd = self.added_sd if sd is None else sd
        return self.firm[..., None] + outcomes(self.mean - self.firm, sd)


def repeating(length: int, periods: int) -> NDArray[np.int64]:
    """The rows of a table of this length that stand for each of `periods`."""
    rows, pattern = np.arange(periods), min(length, _PATTERN)
    return np.where(rows < length, rows, length - pattern + (rows - length) % pattern)


def outcomes(mean: Floats, sd: Floats) -> Floats:
    """The values, along a new last axis, that have this mean and sd under `NORMAL_CHANCES`."""
    variation = np.divide(sd, mean, out=np.zeros(mean.shape), where=mean > 0)
    inverses, shifts = _shifts()
    inverse = 1 / np.maximum(variation, 1e-12)
    shift = np.where(inverse > inverses[-1], 2 * inverse, np.interp(inverse, inverses, shifts))
    values = np.maximum(NORMAL_POINTS + shift[..., None], 0.0) ** 2
    values *= (mean / (values @ NORMAL_CHANCES))[..., None]
    return np.where(variation[..., None] > 0, values, mean[..., None])


def sampled_points(uniform: Floats) -> NDArray[np.int64]:
    """The places in `NORMAL_POINTS` that these uniform numbers draw."""
    return np.searchsorted(np.cumsum(NORMAL_CHANCES)[:-1], uniform).astype(np.int64)


@cache
def _shifts() -> tuple[Floats, Floats]:
    """The ratio of mean to sd that each shift gives. Beyond the table it is half the shift."""
    shifts = np.concatenate([np.linspace(-3.5, 6, 381), np.linspace(6.5, 60, 108)])
    values = np.maximum(NORMAL_POINTS + shifts[:, None], 0.0) ** 2
    mean = values @ NORMAL_CHANCES
    return mean / np.sqrt(values**2 @ NORMAL_CHANCES - mean**2), shifts


def _table(values: ArrayLike | None, shape: tuple[int, ...], what: str) -> Floats:
    table = np.array(np.broadcast_to(np.asarray(0 if values is None else values, float), shape))
    if not np.isfinite(table).all() or (table < 0).any():
        raise InputError(f"{what} must be finite and at least 0 in every period.")
    return np.ascontiguousarray(table)
