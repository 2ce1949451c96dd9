"""The thesis's two bounds, and where each bound is listed."""

import subprocess
import sys
from dataclasses import replace

import pytest

from formulations.errors import UnstablePlantError
from formulations.plant import Limits, Line, Plant, Product, Substitution, Wip
from heuristics.bounds import bounds_left_out, bounds_of

FIRST, SECOND = Product("a", 0.4, 1, 0.2, 2), Product("b", 0.4, 1, 0.2, 0.5)
TWO = Plant([FIRST, SECOND], Substitution(5, 1))
THREE = Plant(
    [Product("a", 0.2, 1, 1, 12), Product("b", 0.15, 1, 0.5, 8), Product("c", 0.25, 1, 0.25, 3)],
    Substitution(5, 1),
)
UNGUARDED = Substitution(5, 1, source_needs_stock=False)


def quick(plant):
    return {bound.name: bound.value for bound in bounds_of(plant, quick=True)}


def with_second(**changes):
    return replace(TWO, products=[FIRST, replace(SECOND, **changes)])


@pytest.mark.parametrize(
    ("plant", "upper", "lower"), [(TWO, 1.794239, 1.356826), (THREE, 3.916040, 1.516118)]
)
def test_the_thesis_values(plant, upper, lower):
    assert quick(plant) == pytest.approx({"fcfs": upper, "rationing": lower}, abs=1e-6)
    assert [bound.kind for bound in bounds_of(plant, quick=True)] == ["upper", "lower"]


@pytest.mark.parametrize(
    ("demand", "backorder", "cost"),
    [(0.8, 9, 10.294967296), (0.95, 19, 58.3978101), (0.5, 3, 2), (0.5, 0.5, 0.5)],
)
def test_both_are_exact_for_one_product(demand, backorder, cost):
    plant = Plant([Product("a", demand, 1, 1, backorder)])
    assert quick(plant) == pytest.approx({"fcfs": cost, "rationing": cost}, rel=1e-9)


def test_a_lot_of_many_pieces_costs_as_many_times_more():
    expected = {name: 50 * value for name, value in quick(TWO).items()}
    assert quick(replace(TWO, lot_size=50)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("plant", "left_out", "cause"),
    [
        (with_second(production_rate=2), {"fcfs", "rationing"}, "production_rate"),
        (with_second(demand_rate=0, production_rate=2), {"rationing"}, "production_rate"),
        (with_second(order_sizes={1: 0.5, 2: 0.5}), {"fcfs", "rationing"}, "'b' has larger"),
        (with_second(backorder_cost=None, lost_sale_cost=3), {"fcfs", "rationing"}, "'b' loses"),
        (with_second(min_fill_rate=0.99), {"fcfs"}, "min_fill_rate"),
        (replace(TWO, limits=Limits(max_average_stock=1)), {"fcfs"}, "max_average_stock"),
        (replace(TWO, line=Line(changeover_cost=1)), {"fcfs"}, "changeovers"),
        (
            Plant([FIRST, SECOND], line=Line(changeover_cost=1e4)),
            {"fcfs", "decomposition"},
            "changeovers",
        ),
        (with_second(changeover_time=0.1), {"fcfs"}, "changeovers"),
        (replace(TWO, line=Line(phases=2)), {"fcfs", "rationing", "decomposition"}, "2 phases"),
        (replace(TWO, substitution=UNGUARDED), {"rationing"}, "source_needs_stock"),
        (
            Plant([Product("a", 0.6, 0.4, 1, 9), Product("b", 0, 3, 1, 9)], Substitution(5, 1)),
            {"fcfs", "rationing"},
            "it ",
        ),
        (
            Plant([Product("a", 0.4, None, 1, 3, finishing_rate=1, revenue=10)], wip=Wip(1.5, 0.3)),
            {"fcfs", "rationing", "decomposition"},
            "echelon",
        ),
    ],
)
def test_a_bound_that_does_not_hold_is_left_out_with_its_reason(plant, left_out, cause):
    reasons = bounds_left_out(plant)
    assert set(reasons) == left_out
    assert all(cause in reason for reason in reasons.values())
    assert set(quick(plant)) == {"fcfs", "rationing"} - left_out


@pytest.mark.parametrize(
    "plant",
    [
        with_second(order_sizes={1: 1}),
        replace(TWO, line=Line(phases=1)),
        replace(TWO, limits=Limits(max_conversion_rate=0)),
        replace(with_second(backorder_cost=2), substitution=UNGUARDED),
    ],
)
def test_harmless_variants_keep_every_bound(plant):
    assert bounds_left_out(plant) == {}


def test_a_product_without_demand_matters_only_if_it_can_be_converted():
    idle = Plant([FIRST, Product("spare", 0, 1, 0.01, 9)])
    assert quick(idle) == quick(Plant([FIRST]))
    assert quick(replace(idle, substitution=Substitution(5, 0)))["rationing"] < 0.1


def test_a_plant_without_demand_costs_nothing():
    plant = Plant([Product("a", 0, 1, 1, 9)])
    assert [bound.value for bound in bounds_of(plant)] == [0, 0, 0]


def test_an_unstable_plant_is_refused():
    with pytest.raises(UnstablePlantError):
        bounds_of(with_second(demand_rate=0.6), quick=True)


def test_the_quick_bounds_load_neither_numba_nor_scipy():
    script = (
        "import sys; from formulations.plant import *; from heuristics.bounds import bounds_of;"
        "bounds_of(Plant([Product('a', 0.5, 1, 1, 9)]), quick=True);"
        "print({'numba', 'scipy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"
