"""The user's own forecast, moved into the plan's periods."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from formulations.errors import InputError
from formulations.mdp.events import Floats
from substock.files.plan_tables import DatedLines
from substock.forecasting.periods import Days, edges, overlap

_WEEKEND = {5, 6}


@dataclass(frozen=True, eq=False)
class GivenForecast:
    """Forecast lines for the products called `names`, for a plan in periods of `period`.

    A line covers a day, a week or a month, as the steps between the dates show.
    """

    lines: DatedLines
    names: Sequence[str]
    period: str

    @cached_property
    def spacing(self) -> str:
        """What each line covers."""
        return spacing_of(self.lines) or self.period

    @cached_property
    def covers(self) -> NDArray[np.bool_]:
        """Whether each product has any line."""
        return np.bincount(self.lines.products, minlength=len(self.names)) > 0

    @cached_property
    def first_day(self) -> datetime.date:
        """The first day covered."""
        return edges(self.lines.days.min().item(), self.spacing, 0)[0].item()

    @cached_property
    def end(self) -> datetime.date:
        """The day after the last one covered."""
        end = edges(self.lines.days.max().item(), self.spacing, 1)[1].item()
        while end.weekday() in self.closed_weekdays:
            end += datetime.timedelta(1)
        return end

    @cached_property
    def closed_weekdays(self) -> set[int]:
        """The weekend days that a daily forecast always leaves out, and so expects nothing on."""
        if self.spacing != "day":
            return set()
        weekdays = [day.weekday() for day in np.unique(self.lines.days).tolist()]
        if set(weekdays) == set(range(5)):
            return _WEEKEND
        # One missing Sunday may be a slip, and two are a habit.
        return {6} if 6 not in weekdays and weekdays.count(5) > 1 else set()

    @property
    def notes(self) -> list[str]:
        """What the user may not have meant."""
        if self.closed_weekdays:
            days = "weekends" if len(self.closed_weekdays) > 1 else "Sundays"
            return [f"The forecast leaves out {days}, so no demand is expected then."]
        if self.spacing not in ("day", self.period):
            return [f"The forecast is by the {self.spacing}, and each is spread evenly over it."]
        return []

    def table(self, start: datetime.date, periods: int, most: int) -> tuple[Floats, Floats]:
        """The mean and the sd by product and period, for at least `periods` and at most `most`.

        A blank sd is NaN, and so is all of a product without lines.
        """
        target = edges(start, self.period, most)
        source, own_mean, own_sd = self._own_periods(target)
        shares = overlap(source, target)
        gaps = np.isnan(own_mean) & self.covers[:, None] & shares.any(1)
        first_gap = source[gaps.any(0).argmax()] if gaps.any() else source[-1]
        length = max(int(np.searchsorted(target, first_gap, "right")) - 1, 0)
        if length < periods:
            name = self.names[int(gaps[:, gaps.any(0).argmax()].argmax())]
            raise InputError(f"{self.lines.place}: {self._gap(name, first_gap.item(), length)}")

        def moved(values: Floats) -> Floats:
            is_missing = (np.isnan(values) @ (shares > 0)) | ~self.covers[:, None]
            return np.where(is_missing, np.nan, np.nan_to_num(values) @ shares)[:, :length]

        return moved(own_mean), np.sqrt(moved(own_sd**2))

    def _own_periods(self, target: Days) -> tuple[Days, Floats, Floats]:
        """The edges of the forecast's periods that span the target's, and its mean and sd there."""
        lines, start = self.lines, target[0].item()
        if self.spacing == "week":
            start -= datetime.timedelta((start - self.first_day).days % 7)
        source = edges(start, self.spacing, (target[-1].item() - start).days)
        source = source[: np.searchsorted(source, target[-1]) + 1]
        mean, sd = np.full((2, len(self.names), len(source) - 1), np.nan)
        closed = np.array([day.weekday() in self.closed_weekdays for day in source[:-1].tolist()])
        mean[:, closed] = sd[:, closed] = 0.0
        columns = np.searchsorted(source, lines.days, "right") - 1
        kept = (columns >= 0) & (columns < len(source) - 1)
        cells = lines.products[kept], columns[kept]
        mean[cells], sd[cells] = lines.quantities[kept], lines.sd[kept]
        return source, mean, sd

    def _gap(self, name: str, day: datetime.date, covered: int) -> str:
        if day < self.first_day:
            return (
                f"the forecast begins on {self.first_day}, after the plan does, and has nothing "
                f"for {day}. Add the earlier dates, or give --start {self.first_day}."
            )
        if day >= self.end:
            mend = f"--periods {covered}" if covered else "an earlier --start"
            return (
                f"the forecast ends before the plan does, and has nothing for {day}. Add later "
                f"dates, or give {mend}."
            )
        return (
            f"the forecast has a gap: product {name!r} has no quantity for {day}. Give it one for "
            f"every {self.spacing}, with 0 where no demand is expected."
        )


def spacing_of(lines: DatedLines) -> str | None:
    """The longest period that the dates are whole steps of. A single date shows none."""
    days = np.unique(lines.days)
    if lines.spacing or len(days) < 2:
        return lines.spacing
    months = days.astype("datetime64[M]")
    if (days == months).all() or ((days + 1).astype("datetime64[M]") > months).all():
        return "month"
    return "day" if (np.diff(days).astype(int) % 7).any() else "week"
