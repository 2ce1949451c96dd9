"""Telling totals from data by their sums, in any language.

A sum that holds over varied numbers is proof. One that holds over constant numbers, as 10 + 20 = 30
does, may be chance, and counts only if the label stands out from the others.
"""

import re
from bisect import bisect_left
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from substock.files import vocabulary
from substock.files.reading import counted, quoted
from substock.files.tables.cells import to_text
from substock.files.tables.fields import Field
from substock.files.tables.table import Table

SUMMARY = vocabulary.TOTAL | vocabulary.AVERAGE

_TOLERANCE = 1e-3  # a total may be rounded, or summed before its parts were
_MEAN_TOLERANCE = 0.02  # a mean is usually rounded to two or three digits
_MOSTLY = 0.8  # a total may predate a correction, or leave a cancelled line out
_LONGEST_RUN = 300  # rows in a subtotal; longer runs would match by chance all the time
_GOLDEN = 0.618034  # its multiples spread evenly, so that unlike rows get unlike sizes
_VARIED = 3  # distinct values, from which a match is no chance


def find_totals(matrix: Any, names: Sequence[str], known: Collection[str] = ()) -> Any:
    """The mask of the rows of a matrix that sum a run of their neighbours, or all other rows."""
    search = _Search(np.nan_to_num(matrix), names, known)
    search.among_neighbours(range(len(matrix)))
    search.among_neighbours(range(len(matrix) - 1, -1, -1))
    search.among_all()
    return search.is_total


class _Search:
    def __init__(self, matrix: Any, names: Sequence[str], known: Collection[str]) -> None:
        self.matrix, self.names, self.known = matrix, names, known
        self.is_total = np.zeros(len(matrix), bool)
        # One number stands for each row, so that only likely runs need be compared in full.
        self.sizes = (matrix @ (1 + np.arange(matrix.shape[1]) * _GOLDEN % 1)).tolist()

    def among_neighbours(self, order: range) -> None:
        """Mark the rows that sum some of those just before them in this order."""
        kept: list[int] = []
        running = [0.0]
        for row in order:
            if self.is_total[row]:
                continue
            rest, slack = running[-1] - self.sizes[row], _TOLERANCE * abs(self.sizes[row])
            start = bisect_left(running, rest - slack)
            is_near = slack and start < len(kept) and running[start] <= rest + slack
            if is_near and len(kept) - start < _LONGEST_RUN and self._is_sum(row, kept[start:]):
                self.is_total[row] = True
            else:
                kept.append(row)
                running.append(running[-1] + self.sizes[row])

    def among_all(self) -> None:
        """Mark the largest row if it sums all others, and the last if it is their mean."""
        rows = np.flatnonzero(~self.is_total).tolist()
        if len(rows) > 1:
            largest = max(rows, key=lambda row: abs(self.sizes[row]))
            if self._is_sum(largest, [row for row in rows if row != largest], _MOSTLY):
                self.is_total[largest] = True
                rows.remove(largest)
        if len(rows) > 2 and self.names[rows[-1]] not in self.known:
            last, parts = self.matrix[rows[-1]], self.matrix[rows[:-1]]
            is_named = vocabulary.AVERAGE.match(self.names[rows[-1]])
            is_telling = _is_varied(last) and np.ptp(parts, axis=0).any()
            tolerance = _MEAN_TOLERANCE if is_named else _TOLERANCE
            is_mean = np.allclose(last, parts.mean(axis=0), tolerance)
            self.is_total[rows[-1]] = is_mean and (is_named or is_telling)

    def _is_sum(self, row: int, parts: Sequence[int], share: float = 1) -> bool:
        """Whether a row is the sum of some others, in at least a share of the filled columns."""
        name, cells = self.names[row], self.matrix[row]
        filled = [part for part in parts if self.sizes[part]]
        if name in self.known or not filled:
            return False
        summed = self.matrix[filled].sum(axis=0)
        agrees = np.isclose(cells, summed, _TOLERANCE, 1e-9)
        if agrees[(cells != 0) | (summed != 0)].sum() < share * np.count_nonzero(
            np.abs(cells) + np.abs(summed)
        ):
            return False
        labels = [self.names[part] for part in parts]
        if _is_marked(name, labels):
            return True
        # Only where several parts add up does a match tell anything.
        telling = cells[agrees & (np.count_nonzero(self.matrix[filled], axis=0) > 1)]
        is_of_all = len(parts) + 1 == np.count_nonzero(~self.is_total) and agrees.all()
        return _is_varied(telling) or (is_of_all and len(telling) > 0 and stands_out(name, labels))


def _is_varied(cells: Any) -> bool:
    return len(np.unique(cells[cells != 0])) >= _VARIED


def sums_a_block(numbers: Any, is_suspect: Any) -> Any:
    """For each suspect row, whether it sums the other rows up to some suspect, or averages all."""
    data = np.where(is_suspect, 0, np.nan_to_num(numbers))
    running = np.cumsum(data)
    here, claimed = running[is_suspect], numbers[is_suspect]
    edges = np.unique([0, running[-1], *here])
    slack = _TOLERANCE * np.abs(claimed) + 1e-9 * np.abs(edges).max()
    matches = np.isnan(claimed)
    for edge in (here - claimed, here + claimed):
        nearest = np.searchsorted(edges, edge - slack).clip(max=len(edges) - 1)
        matches |= np.abs(edges[nearest] - edge) <= slack
    if len(values := numbers[~is_suspect & ~np.isnan(numbers)]):
        matches |= np.isclose(claimed, values.mean(), _MEAN_TOLERANCE)
    return matches


def _is_marked(name: str, parts: Sequence[str]) -> bool:
    """Whether a label reads like a total: it is blank, says so, or adds a word to its group's."""
    if not name or SUMMARY.match(name):
        return True
    extends = len(set(parts)) == 1 and parts[0] in name != parts[0]
    if len(parts) == 1:  # "Total Care" may sell as much as the product above it
        return extends and SUMMARY.within(name)
    return extends or SUMMARY.within(name)


def stands_out(name: str, others: Collection[str]) -> bool:
    """Whether a label is unlike the others. C is like A and B, and P-12 like P-7."""
    return _shape(name) not in set(map(_shape, others))


def _shape(name: str) -> str:
    return re.sub(r"[^\W\d]", "a", re.sub(r"\d+", "9", name))


def report_totals(table: Table, rows: Any, fields: Sequence[Field | None]) -> None:
    """Put rows that were taken for totals or notes in the account, by their words in `fields`."""
    if not rows.any():
        return
    cells = (field.cell(row) for row in np.flatnonzero(rows)[:50] for field in fields if field)
    labels = [to_text(cell) for cell in cells if isinstance(cell, str)]
    named = quoted([x for x in dict.fromkeys(labels) if any(map(str.isalpha, x))], 3)
    named = named and f" ({named})"
    table.leave_out(rows, f"of totals or notes{named}")
    table.reading.warn(
        f"{counted(int(rows.sum()), 'row')}{named} taken for a total or a note and left out. If "
        f"that is wrong, give {table.source.option('keep-totals')}.",
        table.place(int(rows.argmax())),
    )
