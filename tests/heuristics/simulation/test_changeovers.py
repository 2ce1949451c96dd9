"""Lines with changeovers in the simulator, against closed forms."""

import pytest

from substock import InputError, Line, Plant, Product, evaluate

SIMULATED = {"method": "simulation", "threads": 1}


def first_owed(stock):
    return next((name for name, pieces in stock.items() if pieces < 0), None)


def exhaustive(stock, set_up_for):
    return set_up_for if stock[set_up_for] < 0 else "AB".replace(set_up_for, "")


@pytest.mark.parametrize("phases", [1, 4])
def test_steady_lot_times_shorten_the_queue(phases):
    plant = Plant([Product("A", 0.6, 1, 1, 1)], line=Line(phases=phases))
    found = evaluate(plant, first_owed, precision=0.002, **SIMULATED)
    backlog = 0.6 + 0.6**2 * (1 + 1 / phases) / (2 * 0.4)
    assert found.average_cost == pytest.approx(backlog, abs=2 * found.error)
    assert (found.line.making, found.line.idling) == pytest.approx((0.6, 0.4), abs=0.003)


@pytest.mark.parametrize("policy", [first_owed, "priority"])
def test_a_lot_that_has_begun_is_finished(policy):
    """Cobham's formula for priorities without preemption. Stock is too dear to hold."""
    plant = Plant([Product("A", 0.2, 1, 99, 3), Product("B", 0.3, 1, 99, 1)], line=Line())
    found = evaluate(plant, policy, **SIMULATED)
    assert found.average_cost == pytest.approx(1.65, abs=2 * found.error)


def test_a_line_that_never_rests_changes_over_in_all_its_spare_time():
    """Polling two queues: a cycle takes 2 · 0.5 / (1 − 0.6), and has two changeovers."""
    products = [Product(name, 0.3, 1, 1, 1) for name in "AB"]
    found = evaluate(Plant(products, line=Line(0.5, 7, 2)), exhaustive, **SIMULATED)
    assert (found.line.changeovers, found.line.changing) == pytest.approx((0.8, 0.4), rel=0.01)
    assert found.costs["changeover"] == pytest.approx(0.8 * 7, rel=0.01)
    assert found.products[0].mean_run == pytest.approx(0.3 * 2.5, rel=0.01)


def test_a_rule_that_changes_over_too_often_is_unstable():
    plant = Plant([Product(name, 0.4, 1, 1, 9) for name in "AB"], line=Line(2, 0))
    with pytest.raises(InputError, match="'fcfs' is not stable"):
        evaluate(plant, "fcfs", threads=1)
