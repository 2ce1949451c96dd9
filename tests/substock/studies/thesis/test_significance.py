import math

import pandas as pd
import pytest

from substock.studies.thesis.significance import paired

# Student's data on two sleeping drugs, for which t = -4.06 and p = 0.0028.
SLEEP = -pd.Series([1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4])


@pytest.mark.parametrize(
    ("differences", "level", "found", "verdict"),
    [
        (SLEEP, 0.01, "cheaper (t = -4.06)", "confirmed"),
        (SLEEP, 0.001, "equal (t = -4.06)", "corrected"),
        (-SLEEP, 0.01, "dearer (t = 4.06)", "corrected"),
        (0 * SLEEP, 0.01, "equal (the same difference in every plant)", "corrected"),
        (math.nan * SLEEP, 0.01, "no results", "not checkable"),
    ],
)
def test_the_paired_t_test(differences, level, found, verdict):
    claim = paired("", differences, "cheaper", level)
    assert (claim.found, claim.verdict) == (found, verdict)


def test_ranks_are_not_swayed_by_one_large_difference():
    differences = pd.Series([*range(-20, 0), 1000.0])
    assert paired("", differences, "cheaper", 0.05).found.startswith("equal")
    assert paired("", differences, "cheaper", 0.05, ranks=True).verdict == "confirmed"
