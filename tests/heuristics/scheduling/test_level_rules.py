"""Min-max and top-up, against values worked out from their formulas."""

import numpy as np
import pytest

from formulations.schedule.schedule import Run
from heuristics.scheduling.rules import Levels, follow_levels, min_max_levels, top_up_levels
from tests.shops import shop

RECENT = np.array([[6.0, 6, 0], [10, 10, 0], [14, 14, 0]])  # a mean of 10 and an sd of 4


def test_levels_follow_the_power_approximation_and_are_capped_for_small_batches():
    line = shop(3, changeover_costs=[100, 1, 100])
    assert top_up_levels(line, RECENT).maximum == pytest.approx([15.1262, 15.1262, 0], abs=1e-4)
    low, high = min_max_levels(line, RECENT)
    assert low == pytest.approx([5.140, 13.177, 0], abs=2e-3)
    assert high == pytest.approx([47.546, 15.1262, 0], abs=2e-3)


def runs(line, stock, set_up, made=0.0):
    levels = Levels(np.full(3, 2.0), np.full(3, 4.0))
    return follow_levels(line, levels, np.ones((2, 3)), np.array(stock), set_up, made, 1.0).runs


def test_the_set_up_goes_first_and_then_the_least_cover_until_the_time_is_up():
    found = runs(shop(3, changeover_times=0.1), [0, -1, 1], set_up=2)
    assert np.array(found) == pytest.approx(np.array([[0, 2, 3], [0, 1, 5]]))


def test_a_stock_at_its_minimum_is_not_due():
    assert runs(shop(3), [5, 2, 5], set_up=0) == ()


def test_batches_are_finished_and_raised_to_their_rules():
    line = shop(3, rates=100, min_batches=[8, 0, 0], batch_multiples=[0, 3, 0])
    assert runs(line, [9, 0, 9], set_up=0, made=5) == (Run(0, 0, 3), Run(0, 1, 6))
