"""What the contents of a column say about its role, whatever its header.

A product comes back on other dates, and an order number does not. A line number counts up within
its order. A stock runs down by what was sold. A value is a quantity times a price.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from substock.files.tables.fields import Field, sample_rows

FEWEST_ROWS = 8  # below this, any pattern may be chance
_FEWEST_STEPS = 4
MOSTLY, _LOPSIDED = 0.9, 0.8
_LINE_STEPS = (1, 10, 100, 1_000, 10_000)
_MOST_COMPARED = 40  # columns that are compared in pairs


class Votes:
    """Tests on a sample of the rows of a table that have a time."""

    def __init__(self, times: Any, is_data: Any) -> None:
        self._all_times = times
        self._codes: dict[Field, Any] = {}
        rows = sample_rows(len(times))
        self._kept = is_data[rows] if is_data[rows].any() else np.ones(len(rows), bool)
        self.times = times[rows][self._kept]
        self.moments = np.unique(self.times, return_inverse=True)[1]

    def numbers(self, field: Field) -> Any:
        """A column's numbers."""
        return field.sample.amounts[self._kept]

    def codes(self, field: Field | None) -> Any:
        """A number for each distinct text. Without a column, all rows are alike."""
        if field is None:
            return np.zeros(len(self.times), int)
        if field not in self._codes:
            labels = field.sample.labels[1][self._kept]
            self._codes[field] = np.unique(labels, return_inverse=True)[1]
        return self._codes[field]

    def count(self, field: Field) -> int:
        """How many distinct texts a column has."""
        return int(self.codes(field).max()) + 1

    def filled(self, field: Field) -> float:
        """The share of the rows that are not blank."""
        return 1 - float(field.sample.is_blank[self._kept].mean())

    @property
    def times_repeat(self) -> bool:
        """Whether the same time is on many rows."""
        return bool(self.moments.max() + 1 < MOSTLY * len(self.moments))

    def is_lopsided(self, field: Field) -> bool:
        """Whether nearly all rows have the same text, as they have the same status."""
        return bool(np.bincount(self.codes(field)).max() >= _LOPSIDED * len(self.times))

    def is_whole(self, field: Field) -> bool:
        """Whether a column holds whole numbers only."""
        return not (np.nan_to_num(self.numbers(field)) % 1).any()

    def determines(self, key: Field | None, field: Field) -> bool:
        """Whether rows that agree in one column agree in another."""
        return is_function(self.codes(key), self.codes(field))

    def are_alike(self, one: Field, other: Field) -> bool:
        """Whether two columns tell the same rows apart, as a code and its name do."""
        return self.determines(one, other) and self.determines(other, one)

    def are_unrelated(self, one: Field, other: Field) -> bool:
        """Whether neither of two columns follows from the other."""
        return not (self.determines(one, other) or self.determines(other, one))

    def follows_time(self, field: Field) -> bool:
        """Whether a column that varies is the same on all rows of one time."""
        return self.count(field) > 1 and is_function(self.moments, self.codes(field))

    def is_order_number(self, field: Field) -> bool:
        """Whether a column's texts keep to one day each."""
        days = self.times.astype("datetime64[D]").view("int64")
        if len(days) < FEWEST_ROWS or len(np.unique(days)) < 3 or self.count(field) < 3:
            return False
        if _share_recurring(self.codes(field), days) > 1 - MOSTLY:
            return False
        # In a sample of a long table with many products, few of them come back.
        is_sampled = len(field.sample) < len(field)
        all_days = self._all_times.astype("datetime64[D]").view("int64")
        return not is_sampled or _share_recurring(field.labels[1], all_days) <= 1 - MOSTLY

    def is_line_number(self, field: Field) -> bool:
        """Whether a column holds 1, 2, 3 or 10, 20, 30, and so on without a gap."""
        values = np.unique(self.numbers(field))
        steps = np.arange(1, len(values) + 1)
        return field.kind == "number" and any(
            (values == step * steps).all() for step in _LINE_STEPS
        )

    def is_counter(self, field: Field) -> bool:
        """Whether a column only counts up or down, as row and order numbers do."""
        numbers = self.numbers(field)
        steps = np.diff(numbers[~np.isnan(numbers)])
        if len(steps) < FEWEST_ROWS or not self.is_whole(field):
            return False
        is_steady = max((steps >= 0).mean(), (steps <= 0).mean()) == 1
        return bool(
            is_steady and np.count_nonzero(steps) >= _FEWEST_STEPS and np.median(np.abs(steps)) <= 1
        )

    def is_code(self, field: Field) -> bool:
        """Whether a column's numbers look like article numbers: long, and all about as long."""
        texts = [text for text in field.sample.labels[0] if text]
        lengths = {len(text) for text in texts}
        is_round = all(text.endswith("0") for text in texts)
        return (
            self.is_whole(field)
            and min(lengths, default=0) >= 4
            and len(lengths) <= 2
            and not is_round
        )

    def is_calendar(self, field: Field) -> bool:
        """Whether a column gives the year, quarter, month, week, day or weekday of the time."""
        numbers, days = self.numbers(field), self.times.astype("datetime64[D]")
        if not (numbers >= 0).all() or not self.is_whole(field):
            return False
        months, serial = days.astype("datetime64[M]"), days.view("int64")
        year, month = (
            days.astype("datetime64[Y]").view("int64") + 1970,
            months.view("int64") % 12 + 1,
        )
        if (numbers == year).all():
            return True
        if len(numbers) < FEWEST_ROWS or np.ptp(numbers) == 0:
            return False
        parts = [month, (month + 2) // 3, (days - months).astype(int) + 1, year * 100 + month]
        parts += [(serial + shift) % 7 + first for shift in (3, 4) for first in (0, 1)]
        if any((numbers == part).all() for part in parts):
            return True
        # Countries differ in where a week, and the first week of a year, begins.
        weeks = (days - days.astype("datetime64[Y]")).astype(int) / 7 + 1
        is_near = (np.abs((numbers - weeks + 26) % 52 - 26) < 2).all()
        return bool(is_near) and any(
            is_function((serial + shift) // 7 * 2 + year % 2, numbers) for shift in (3, 4)
        )

    def running(self, fields: Sequence[Field], product: Field | None) -> dict[Field, Field]:
        """The columns that change by another from row to row, as a stock does."""
        products = self.codes(product)
        order = np.lexsort((self.times, products))
        is_same = np.diff(products[order]) == 0
        series = {field: self.numbers(field)[order] for field in fields[:_MOST_COMPARED]}
        found = {}
        for field, levels in series.items():
            steps = np.diff(levels)[is_same]
            for other, flows in series.items():
                for flow in (flows[1:][is_same], flows[:-1][is_same]):
                    moves = flow > 0
                    if other is field or moves.sum() < _FEWEST_STEPS:
                        continue
                    falls, rises = ((steps == sign * flow)[moves].mean() for sign in (-1, 1))
                    # A delivery interrupts the fall of a stock now and then.
                    if falls >= 2 / 3 or (rises >= MOSTLY and (product or np.ptp(flow) > 0)):
                        found[field] = other
        return found

    def is_cumulative(self, field: Field, product: Field | None) -> bool:
        """Whether a column only rises for each product, by steps about as large as its start."""
        products = self.codes(product)
        order = np.lexsort((self.times, products))
        levels, is_same = self.numbers(field)[order], np.diff(products[order]) == 0
        steps, starts = np.diff(levels)[is_same], levels[np.append(True, ~is_same)]
        if len(steps) < FEWEST_ROWS * len(starts) or not (steps >= 0).all():
            return False
        return bool((steps > 0).mean() > 0.5 and starts.mean() <= 3 * steps.mean())

    def products_of(self, fields: Sequence[Field]) -> set[Field]:
        """The columns that are two of the others multiplied."""
        series = {field: self.numbers(field) for field in fields[:12]}
        return {
            field
            for field, values in series.items()
            for one in series
            for two in series
            if len({field, one, two}) == 3
            and (series[one] != 1).any()
            and (series[two] != 1).any()
            and np.isclose(values, series[one] * series[two], 1e-3, 0.011).mean() >= MOSTLY
        }

    def is_priced(self, value: Field, quantity: Field, product: Field | None) -> bool:
        """Whether a column is a varying quantity times one price above 1 for each product."""
        pieces, products = self.numbers(quantity), self.codes(product)
        sold = pieces > 0
        prices = np.round(self.numbers(value)[sold] / pieces[sold], 2)
        if sold.sum() < FEWEST_ROWS or self.determines(product, quantity):
            return False
        return bool(np.median(prices) > 1) and is_function(products[sold], prices)


def is_function(keys: Any, values: Any) -> bool:
    """Whether rows with the same key have the same value."""
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], values[order]
    return bool(((keys[1:] != keys[:-1]) | (values[1:] == values[:-1])).all())


def _share_recurring(codes: Any, days: Any) -> float:
    some_day = np.zeros(codes.max() + 1, np.int64)
    some_day[codes] = days
    return len(np.unique(codes[some_day[codes] != days])) / np.count_nonzero(np.bincount(codes))
