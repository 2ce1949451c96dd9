"""Reshaping a study's table for comparisons. Missing results stay NaN throughout."""

from collections.abc import Sequence

import pandas as pd


def side_by_side(table: pd.DataFrame, rows: Sequence[str], column: str, value: str) -> pd.DataFrame:
    """One `value` for each combination of the labels `rows`, with a column for each `column`."""
    return table.pivot(index=list(rows), columns=column, values=value).astype(float)


def excess(values: pd.DataFrame | pd.Series, base: pd.Series) -> pd.Series:
    """By how many percent the values exceed the base."""
    return 100 * (values.div(base, axis=0) - 1)


def saving(values: pd.Series, base: pd.Series) -> pd.Series:
    """By how many percent the values fall short of the base."""
    return -excess(values, base)


def means(values: pd.Series, along: str, by: str) -> pd.DataFrame:
    """The mean at each level `along`, with a column for each level `by`."""
    return values.groupby([along, by]).mean().unstack(by)


def steps(values: pd.DataFrame | pd.Series, along: str) -> pd.Series:
    """The change from each level `along` to the next, with all other labels held fixed."""
    others = [name for name in values.index.names if name != along]
    return values.sort_index(level=along).groupby(others).diff()
