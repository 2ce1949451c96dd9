"""Paired tests of two policies' costs over the same plants."""

import math

import pandas as pd
from scipy import stats

from substock.studies import claims
from substock.studies.claims import Claim


def paired(
    statement: str, differences: pd.Series, published: str, level: float, *, ranks: bool = False
) -> Claim:
    """That the first policy is "cheaper" than, "equal" to or "dearer" than the second.

    The test is Student's on the `differences`, first less second, or with `ranks` Wilcoxon's.
    """
    known, criterion = differences.dropna(), f"{'Wilcoxon' if ranks else 'paired t'} at {level:.0%}"
    if len(known) < 2:
        return claims.judged(statement, published, "", criterion, None)
    if known.nunique() == 1:  # no variance, so no test is needed
        lean = known.iloc[0]
        chance, detail = float(lean == 0), "the same difference in every plant"
    elif ranks:
        known = known[known != 0]
        lean = known.abs().rank() @ known.map(lambda value: math.copysign(1, value))
        chance = stats.wilcoxon(known).pvalue
        detail = f"p = {chance:.2g}"
    else:
        lean, chance = stats.ttest_1samp(known, 0)[:2]
        detail = f"t = {lean:.2f}"
    found = "equal" if chance >= level else "cheaper" if lean < 0 else "dearer"
    return claims.judged(statement, published, f"{found} ({detail})", criterion, found == published)
