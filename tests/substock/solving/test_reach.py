"""Plants that are out of reach are recognised early, and the user is told what to do."""

import logging
import time

import pytest

import substock
from formulations.plant.events import build_model
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.reach import obstacle
from substock import Line, Plant, Product
from substock.commands import _progress
from substock.solving.exact import Problem, best_policy
from substock.solving.settings import fewer_states

B = Product("B", 0.4, 1, 0.2, 0.5)


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (Plant([Product("A", 0.4, 1, 0.2, 2, order_sizes={1: 0.99, 5000: 0.01}), B]), "lot size"),
        (Plant([Product(name, 0.4995, 1, 0.2, 2) for name in "AB"]), "load of 99.90%"),
        (Plant([Product("A", 0.4, 1, 0.2, 2), B], line=Line(0, 1e7)), "Larger lots"),
        (Plant([Product(f"P{i}", 0.01, 1, 1, 9) for i in range(11)]), "more than 10"),
    ],
)
def test_a_plain_obstacle_is_named(plant, words):
    assert words in obstacle(build_model(plant), 1e-6, 3_000_000)


def test_one_product_is_solved_at_any_load():
    solution = substock.solve(Plant([Product("A", 0.999, 1, 1e4, 1)]), method="iteration")
    assert solution.status == "optimal"
    assert solution.average_cost == pytest.approx(999, rel=1e-6)


def test_a_hopeless_solve_ends_on_few_states():
    products = [Product(f"P{i}", 0.13, 1, 1, 20, order_sizes={1: 0.7, 2: 0.3}) for i in range(6)]
    exact = best_policy(Problem.of(Plant(products)), 1e-6, Budget(3_000_000))
    assert not exact.converged
    assert len(exact.space.states) < 100_000


def test_rates_beyond_double_precision_are_refused():
    products = [Product("A", 4e-10, 1e-9, 0.2, 2), Product("B", 4e8, 1e9, 0.2, 0.5)]
    with pytest.raises(substock.InputError, match=r"too far apart.*'A'.*'B'"):
        substock.solve(Plant(products))


def test_the_loosest_tolerance_is_not_told_to_loosen():
    assert "looser" in fewer_states(1e-2)
    assert "looser" not in fewer_states(0.1)


def test_progress_shows_no_cost_until_it_means_something(caplog):
    with caplog.at_level(logging.INFO, "substock"):
        substock.solve(Plant([Product("A", 0.4, 1, 0.2, 2), B]), method="iteration")
    rounds = [line for line in caplog.messages if "states" in line]
    assert "cost" not in rounds[0]
    assert "to within 0.0000" in rounds[-1]


def test_a_long_step_is_not_silent(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0.01)
    shown = ""
    with _progress.reporting():
        for _ in range(3000):
            time.sleep(0.01)
            if shown := capsys.readouterr().err:
                break
    assert "Still working" in shown
