"""The totals, averages and notes among the rows of a short table, such as a plant's."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from substock.files.tables.fields import Field
from substock.files.tables.table import Table
from substock.files.tables.totals import SUMMARY, stands_out

_LAST_ROWS = 4  # in which a summary may stand without saying so
_SUM_TOLERANCE, _MEAN_TOLERANCE = 1e-3, 1e-2


def summary_rows(
    table: Table, label: Field | None, numeric: Sequence[Field], known: Collection[str]
) -> Any:
    """The mask of the rows that sum up or comment on the others."""
    label = label or table.fields[0]
    names = label.texts()
    matrix = np.array([field.amounts for field in numeric]).reshape(len(numeric), len(table)).T
    filled = np.sum([~field.is_blank for field in table.fields], axis=0)
    is_hinted = label.has_label(
        lambda name: name not in known and (not name or SUMMARY.within(name))
    )
    is_summary = np.zeros(len(table), bool)
    last = range(max(len(table) - _LAST_ROWS, 1), len(table))
    start = 0  # of the rows since the last summary
    for row in sorted({*np.flatnonzero(is_hinted)[:1_000].tolist(), *last}):
        above = np.flatnonzero(~is_summary[:row])
        if names[row] in known or not len(table) > 1:
            continue
        groups = [above, above[above >= start]] if row else [np.flatnonzero(~is_hinted)]
        if filled[row] == 1 < len(table.fields) and np.isnan(matrix[row]).all():
            is_apart = row and (is_summary[row - 1] or table.lines[row] > table.lines[row - 1] + 1)
            is_summary[row] = (
                bool(is_apart or SUMMARY.match(names[row])) and (filled[row:] == 1).all()
            )
        elif is_hinted[row]:
            is_summary[row] = any(_sums_up(matrix[row], matrix[g], names[row]) for g in groups)
        elif len(above) > 1 and stands_out(names[row], [names[at] for at in above[-50:]]):
            is_last = row == len(table) - 1 or is_hinted[row + 1] or filled[row + 1] < filled[0]
            evidence = _evidence(matrix[row], matrix[above])
            is_summary[row] = evidence > 1 and (is_last or evidence > 2)
        if is_summary[row]:
            start = row
    return is_summary


def _sums_up(cells: Any, above: Any, name: str) -> bool:
    """Whether a row that is called a total, or nothing, is one and not a product."""
    if not len(above):
        return False
    is_blank = np.isnan(cells)
    if SUMMARY.match(name) and (is_blank & ~np.isnan(above).any(axis=0)).any():
        return True
    values = np.nan_to_num(above)
    fits = np.isclose(cells, values.sum(axis=0), _SUM_TOLERANCE)
    if SUMMARY.match(name) and len(above) > 1 and (fits & (cells != 0)).any():
        return True
    if name:
        for statistic in (np.mean, np.min, np.max, np.median):
            fits |= np.isclose(cells, statistic(values, axis=0), _MEAN_TOLERANCE)
    return bool(
        (fits | is_blank).all() and not is_blank.all() and (len(above) > 1 or SUMMARY.match(name))
    )


def _evidence(cells: Any, above: Any) -> int:
    """How many cells of a row tell that it is a summary, or 0 if one tells that it is not."""
    values, is_blank = np.nan_to_num(above), np.isnan(cells)
    is_sum = np.isclose(cells, values.sum(axis=0), _SUM_TOLERANCE)
    is_mean = np.isclose(cells, values.mean(axis=0), _SUM_TOLERANCE)
    if not (is_sum | is_mean | is_blank).all():
        return 0
    telling = (is_sum & (np.count_nonzero(values, axis=0) > 1)) | (
        is_mean & (np.ptp(values, axis=0) > 0)
    )
    has_gaps = (is_blank & ~np.isnan(above).any(axis=0)).any()
    return int(telling.sum() + (telling.any() and has_gaps))
