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
from substock.files.tables.table import Table

SUMMARY = vocabulary.TOTAL | vocabulary.AVERAGE

_TOLERANCE = 1e-3  # a total may be rounded, or summed before its parts were
_MEAN_TOLERANCE = 0.02  # a mean is usually rounded to two or three digits
_VARIED = 3  # distinct values, from which a match is no chance


def find_totals(matrix: Any, names: Sequence[str], known: Collection[str] = ()) -> Any:
    """The mask of the rows of a matrix that sum a run of their neighbours, or all other rows."""
    matrix = np.nan_to_num(matrix)
    is_total = np.zeros(len(matrix), bool)
    # One number stands for each row, so that only likely runs need be compared in full.
    sizes = (matrix @ np.random.default_rng(0).uniform(1, 2, matrix.shape[1])).tolist()

    def holds(row: int, parts: Sequence[int], mean: bool = False) -> bool:
        filled = [part for part in parts if sizes[part]]
        if names[row] in known or not filled:
            return False
        summed = matrix[parts].mean(axis=0) if mean else matrix[filled].sum(axis=0)
        if not np.allclose(matrix[row], summed, _MEAN_TOLERANCE if mean else _TOLERANCE, 1e-9):
            return False
        if is_marked(names[row], [names[part] for part in parts]):
            return True
        if len(filled) < 2 or (mean and not np.ptp(matrix[parts], axis=0).any()):
            return False
        if len(np.unique(matrix[row][matrix[row] != 0])) >= _VARIED:
            return not mean or np.allclose(matrix[row], summed, _TOLERANCE)
        is_of_all = len(parts) + 1 == np.count_nonzero(~is_total)
        return is_of_all and not mean and stands_out(names[row], [names[p] for p in parts])

    for order in (range(len(matrix)), range(len(matrix) - 1, -1, -1)):
        kept: list[int] = []
        running = [0.0]
        for row in order:
            if is_total[row]:
                continue
            rest, slack = running[-1] - sizes[row], _TOLERANCE * abs(sizes[row])
            start = bisect_left(running, rest - slack)
            is_near = sizes[row] and start < len(kept) and running[start] <= rest + slack
            if is_near and holds(row, kept[start:]):
                is_total[row] = True
            else:
                kept.append(row)
                running.append(running[-1] + sizes[row])
    for mean in (False, True):
        rows = np.flatnonzero(~is_total).tolist()
        whole = sum(sizes[row] for row in rows)
        for row in rows if not mean else rows[-1:]:
            if mean or abs(2 * sizes[row] - whole) <= _TOLERANCE * abs(whole):
                is_total[row] = holds(row, [r for r in rows if r != row and not is_total[r]], mean)
    return is_total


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


def is_marked(name: str, others: Collection[str]) -> bool:
    """Whether a label reads like a total: it is blank, says so, or adds a word to its group's."""
    if not name or SUMMARY.within(name):
        return True
    group = next(iter(others), "")
    return len(others) > 1 and set(others) == {group} and group in name != group


def stands_out(name: str, others: Collection[str]) -> bool:
    """Whether a label is unlike the others. C is like A and B, and P-12 like P-7."""
    return _shape(name) not in set(map(_shape, others))


def _shape(name: str) -> str:
    return re.sub(r"[^\W\d]", "a", re.sub(r"\d+", "9", name))


def report_totals(table: Table, rows: Any, labels: Sequence[str]) -> None:
    """Put rows that were taken for totals or notes in the account, and warn of them."""
    if not rows.any():
        return
    named = quoted([label for label in dict.fromkeys(labels) if label], 3)
    table.leave_out(rows, f"of totals or notes{named and f' ({named})'}")
    table.reading.warn(
        f"{counted(int(rows.sum()), 'row')}{named and f' ({named})'} taken for a total or a note "
        f"and left out. If that is wrong, give {table.source.option('keep-totals')}.",
        table.place(int(rows.argmax())),
    )
