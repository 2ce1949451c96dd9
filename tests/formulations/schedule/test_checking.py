"""The checker accepts a plan that can be carried out, and names each kind of fault."""

import pytest

from formulations.schedule.checking import violations
from formulations.schedule.schedule import Run, Schedule, Transfer
from tests.shops import problem, shop

LINE = shop(
    3,
    changeover_times=0.2,
    min_batches=[12, 0, 0],
    batch_multiples=[0, 2, 0],
    max_stocks=[20, 20, 3],
    conversions={(0, 2): (2.0, 1.0)},
)
CASE = problem(LINE, [[1, 1, 1]] * 3, time=[1, 1, 0])


def faults(runs, conversions=(), case=CASE, **options):
    plan = Schedule(tuple(Run(*run) for run in runs), tuple(Transfer(*c) for c in conversions))
    return violations(case, plan, **options)


def test_a_batch_may_span_periods_and_fill_them():
    assert not faults([(0, 0, 10), (1, 0, 2), (1, 1, 6)], [(0, 0, 2, 2)])


@pytest.mark.parametrize(
    ("runs", "conversions", "words"),
    [
        ([(0, 1, 10)], [], "the line needs 1.2 of 1"),
        ([(2, 1, 0)], [], "closed"),
        ([(0, 0, 10), (1, 1, 2)], [], "below its minimum"),
        ([(0, 1, 3)], [], "no multiple of 2"),
        ([(0, 2, 5)], [], "over its maximum"),
        ([(1, 1, 2), (0, 1, 2)], [], "not in the order"),
        ([(3, 1, 2)], [], "outside the plan"),
        ([(0, 1, -2)], [], "no valid quantity"),
        ([(0, 7, 2)], [], "no valid product"),
        ([], [(0, 0, 2, 1)], "than is on hand"),
        ([(0, 0, 10), (1, 0, 2)], [(0, 0, 2, 3)], "converting 'P0' needs 1.5"),
        ([], [(0, 1, 2, 1)], "not a conversion"),
    ],
)
def test_each_fault_is_found(runs, conversions, words):
    assert words in faults(runs, conversions)[0]


def test_the_running_batch_counts_and_must_be_finished():
    begun = problem(LINE, [[1, 1, 1]], batch_made=8)
    assert not faults([(0, 0, 4)], case=begun)
    assert faults([(0, 1, 2)], case=begun)
    assert not faults([(0, 0, 1)], case=begun, may_end_open=True)


def test_stock_that_was_too_high_before_the_plan_is_no_fault_until_it_is_added_to():
    high = problem(LINE, [[1, 1, 1]], stock=9)
    assert not faults([], case=high)
    assert faults([(0, 2, 1)], case=high)
