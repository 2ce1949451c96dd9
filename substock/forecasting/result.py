"""The result of forecasting."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from substock import text
from substock.files.tables.writing import write_table
from substock.files.text import FilePath
from substock.forecasting.accuracy import Accuracy
from substock.forecasting.sums import Floats

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("quantity", "sd", "low", "high")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Forecast(text.Summary):
    """Demand ahead, in pieces. Each array has a row for each product and a column for each date.

    Attributes
    ----------
    dates
        The first day of each period.
    quantity, sd
        The mean and the standard deviation of each period's demand.
    low, high
        The band that holds it four times in five.
    total_sd
        The standard deviation of the demand of all periods up to and including this one.
    past, past_dates, source
        The demand that the forecast was made from, and its file.
    accuracy
        How far off it was in the history's last periods. None if the history is too short to tell.
    """

    period: str
    names: Sequence[str]
    dates: Sequence[datetime.date]
    quantity: Floats
    sd: Floats
    low: Floats
    high: Floats
    total_sd: Floats
    past: Floats
    past_dates: Sequence[datetime.date]
    source: str
    accuracy: Accuracy | None
    notes: Sequence[str]

    @property
    def headline(self) -> str:
        """The periods covered and the demand in them."""
        span = f"{len(self.dates)} {self.period}{'' if len(self.dates) == 1 else 's'}"
        pieces = text.figure(float(f"{self.quantity.sum():.3g}"), 3)
        return f"Expect about {pieces} pieces in the {span} from {self.dates[0]}."

    @property
    def first_busy(self) -> int:
        """The position of the first date on which any demand is expected."""
        return int(self.quantity.any(0).argmax())

    @property
    def track_record(self) -> str:
        """How the forecast did beside a moving average, in a sentence."""
        record, period = self.accuracy, self.period
        if record is None:
            return "The history is too short to test the forecast on."
        ours, average = record.overall
        return (
            f"In the last {record.periods} {period}s, a product's forecast for the next {period} "
            f"was off by {ours:.0%} of its demand. A moving average of {record.window} {period}s "
            f"was off by {average:.0%}."
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each product and date, as `plan` reads a forecast."""
        import pandas as pd

        frame = pd.DataFrame(self._records())
        return frame.assign(date=pd.to_datetime(frame["date"]))

    def to_dict(self) -> dict[str, Any]:
        """The fields of `forecast --json`."""
        return {
            "period": self.period,
            "periods": len(self.dates),
            "start": self.dates[0].isoformat(),
            "forecast": [row | {"date": row["date"].isoformat()} for row in self._records()],
            "error": self.accuracy.overall[0] if self.accuracy else None,
            "moving_average_error": self.accuracy.overall[1] if self.accuracy else None,
            "notes": list(self.notes),
        }

    def write(self, path: FilePath) -> None:
        """Write the table as CSV, TSV or XLSX. A failure leaves the old file whole."""
        import pandas as pd

        # Three decimals would look like thousands to a reader that has to guess the decimal mark.
        decimals = 2 if self.quantity.mean(1).min(initial=1, where=self.quantity.any(1)) >= 1 else 4
        write_table(pd.DataFrame(self._records()).round(dict.fromkeys(_FIGURES, decimals)), path)

    def __str__(self) -> str:
        count, period, day = len(self.dates), self.period, self.dates[self.first_busy]
        headers = ("product", f"all {count}", "sd", "before", day.isoformat(), "low", "high")
        totals = self.quantity.sum(1), self.total_sd[:, -1], self.past[:, -count:].mean(1) * count
        first = (each[:, self.first_busy] for each in (self.quantity, self.low, self.high))
        rows = zip(self.names, *totals, *first, strict=True)
        table = text.table(
            headers, [(name, *(text.figure(v, 3) for v in row)) for name, *row in rows]
        )
        lines = [
            f"'Before' is the demand in as many past {period}s. That in the {period} of {day} lies "
            "between low and high four times in five.",
            self.track_record,
            *(f"Note: {note}" for note in self.notes),
        ]
        return "\n\n".join([self.headline, table, text.printable("\n".join(lines))])

    def __repr__(self) -> str:
        return f"<Forecast of {len(self.names)} products from {self.dates[0]}>"

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"product": name, "date": day} | {k: float(getattr(self, k)[i, t]) for k in _FIGURES}
            for i, name in enumerate(self.names)
            for t, day in enumerate(self.dates)
        ]
