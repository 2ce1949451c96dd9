import math

import pandas as pd
import pytest

from substock.studies import claims
from substock.studies.claims import CONFIRMED, CORRECTED, NOT_CHECKABLE
from substock.studies.frames import steps

NAN = math.nan


@pytest.mark.parametrize(
    ("claim", "verdict", "found"),
    [
        (claims.figure("", 18, 18.9, 1), CONFIRMED, "18.90%"),
        (claims.figure("", 18, 16.9, 1), CORRECTED, "16.90%"),
        (claims.figure("", 18, NAN, 1), NOT_CHECKABLE, "no results"),
        (claims.figure("", 4, 2.0, 0, ""), CORRECTED, "2"),
        (claims.holds("", pd.Series([1, 2, NAN])), CONFIRMED, "2 of 2"),
        (claims.holds("", pd.Series([1] * 9 + [0])), CORRECTED, "9 of 10"),
        (claims.holds("", pd.Series([1] * 9 + [0]), claims.MOSTLY), CONFIRMED, "9 of 10"),
        (claims.holds("", pd.Series([NAN])), NOT_CHECKABLE, "no results"),
        (claims.random_mean("", 2.2, pd.Series([1.0, 3.0] * 50)), CONFIRMED, "2.00%"),
        (claims.random_mean("", 2.4, pd.Series([1.0, 3.0] * 50)), CORRECTED, "2.00%"),
        (claims.peak("", pd.Series({1: 5, 2: 7, 3: 6}), 2, 3), CONFIRMED, "at 2"),
        (claims.peak("", pd.Series({1: 9, 2: 7, 3: 6}), 2, 3), CORRECTED, "at 1"),
        (claims.peak("", pd.Series({1: NAN, 2: 7}), 2, 3), NOT_CHECKABLE, "no results"),
        (claims.larger("", 1, 2), CORRECTED, "1.00% against 2.00%"),
    ],
)
def test_the_verdict_follows_from_the_figures(claim, verdict, found):
    assert (claim.verdict, claim.found) == (verdict, found)


def test_guessed_inputs_can_bear_a_claim_out_but_not_correct_it():
    found = claims.on_assumed_inputs([claims.larger("", 2, 1), claims.larger("", 1, 2)])
    assert [claim.verdict for claim in found] == [CONFIRMED, NOT_CHECKABLE]
    assert found[1].found == "1.00% against 2.00%"


def test_steps_hold_the_other_labels_fixed_in_any_row_order():
    values = pd.Series({(2, "a"): 5.0, (1, "b"): 10.0, (1, "a"): 1.0, (2, "b"): 7.0})
    change = steps(values.rename_axis(["size", "kind"]), "size").dropna()
    assert change.to_dict() == {(2, "a"): 4.0, (2, "b"): -3.0}
