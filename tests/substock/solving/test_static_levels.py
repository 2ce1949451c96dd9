"""The six settings."""

from itertools import product

import pytest

import substock
from formulations.plant.events import StaticLevels
from heuristics.policy_iteration.budget import Budget
from substock.solving.exact import Problem, best_policy
from tests.plants import light, plant_of, random_plant, reference

ROWS = reference("static_settings")


@pytest.mark.parametrize(
    "row", ROWS, ids=lambda r: f"{r['production']}-{r['substitution']}-{r['cost']}"
)
def test_reference_settings_are_met_or_beaten(row):
    plant = plant_of(row)
    solution = substock.solve(plant, production=row["production"], substitution=row["substitution"])
    optimum, cost = float(ROWS[ROWS.index(row) // 6 * 6]["cost"]), float(row["cost"])
    assert optimum * (1 - 1e-5) <= solution.average_cost <= cost * (1 + 1e-5)
    assert (solution.base_stock is not None) == (row["production"] == "static")
    assert (solution.reserve is not None) == (row["substitution"] == "static")
    assert (solution.over_optimum or 0) == pytest.approx(
        solution.average_cost / optimum - 1, abs=1e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_best_of_all_levels(seed):
    plant = random_plant(seed, most_load=0.5)
    found = substock.solve(plant, production="static", substitution="static", tolerance=1e-4)
    for *base_stock, first, second in product(range(5), range(5), range(3), range(3)):
        problem = Problem.of(plant, StaticLevels(tuple(base_stock), (first, second)))
        other = best_policy(problem, 1e-3, Budget(100_000), survey=False)
        assert found.average_cost <= other.cost + other.error + found.error


def test_static_production_shares_the_line_by_demand():
    solution = substock.solve(light(), production="static")
    action = solution.policy.decide({"A": -5, "B": -5})
    assert action.split == pytest.approx({"make A": 0.15 / 0.35, "make B": 0.2 / 0.35})
    assert action.produce == "B"


def test_static_levels_heed_a_floor():
    solution = substock.solve(
        light(min_fill_rate=0.995), production="static", substitution="static"
    )
    assert solution.products[0].fill_rate >= 0.995
    assert solution.base_stock["A"] > substock.solve(light(), production="static").base_stock["A"]


def test_a_search_that_runs_out_of_time_returns_the_best_levels_so_far(monkeypatch, caplog):
    def seconds_left(_):
        return 4.0 - sum("Trying the levels" in message for message in caplog.messages)

    setting = {"production": "static", "substitution": "static"}
    best = substock.solve(light(), **setting).average_cost
    monkeypatch.setattr(Budget, "seconds_left", property(seconds_left))
    with caplog.at_level("INFO", "substock"):
        solution = substock.solve(light(), time_limit=100, **setting)
    assert solution.status == "time_limit"
    assert solution.error <= 1e-3 * solution.average_cost
    assert best * 0.999 <= solution.average_cost <= best * 1.2
