"""Sorting and growing sets of states."""

import numpy as np
import pytest

import substock
from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import OUTSIDE
from formulations.plant.events import StaticLevels, build_model
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.given_policy import explore
from heuristics.policy_iteration.start import level_keeper
from heuristics.policy_iteration.state_space.growth import grow
from heuristics.policy_iteration.state_space.ordering import sort_multipliers, sort_states
from heuristics.policy_iteration.state_space.positions import NewStates
from tests.plants import random_plant


def many_products(count):
    return substock.Plant([substock.Product(f"P{i}", 0.002, 1, 1, 10) for i in range(count)])


def scattered(model, low, high, seed):
    """Distinct states in no order, many of them neighbours."""
    random, width = np.random.default_rng(seed), len(model.stocks)
    states = np.repeat(random.integers(low, high, (30, width)), 400, axis=0)
    for _ in range(3):
        states[np.arange(len(states)), random.integers(0, width, len(states))] -= random.integers(
            0, 4, len(states)
        )
    states = np.where(model.stocks["loses_sales"], np.abs(states), states)
    return random.permutation(np.unique(states, axis=0)).astype(np.int32)


@pytest.mark.parametrize(
    ("plant", "levels", "low", "high"),
    [
        *((random_plant(seed, 2 + seed % 4, variants=True), None, -6, 8) for seed in range(8)),
        (random_plant(1, 3), StaticLevels((2, 3, 1), (0, 1, 0)), -4, 4),
        (random_plant(2, 3), None, 90_000, 90_005),
        (many_products(30), None, -9, 3),
    ],
)
def test_sorted_states_have_the_successors_that_hashing_finds(plant, levels, low, high):
    model = build_model(plant, levels)
    given = scattered(model, low, high, 0)
    order, states, totals, successors = sort_states(model, given)
    assert np.array_equal(states, given[order])
    assert np.array_equal(totals, np.sort(given.sum(axis=1)))
    assert np.array_equal(successors, StateIndex.of(states).successors(model, states))
    assert (successors >= 0).any()
    assert (successors == OUTSIDE).any()


def test_very_many_stocks_do_not_claim_unique_keys():
    assert sort_multipliers(np.full(8, -40), np.full(8, 5))[1]
    assert not sort_multipliers(np.full(30, -9), np.full(30, 3))[1]


@pytest.mark.parametrize("most_new", [40, 10_000])
@pytest.mark.parametrize("seed", range(8))
def test_growth_adds_distinct_states_with_a_way_back(seed, most_new):
    model, centre = build_model(random_plant(seed, 3, variants=True)), np.ones(3, np.int32)
    space, _ = explore(model, level_keeper(model, centre), centre, 0.1, Budget(400))
    before = space.stationary @ space.truncation.full_penalty_rates
    candidate = NewStates(
        np.array([[2, 1, 1]], np.int32), np.array([0]), np.array([1e9]), np.zeros(1)
    )
    flows = (space.stationary, space.bias, space.chain().out_rates)
    grown, left = grow(space.truncation, *flows, candidate, 1e-2 * before, most_new)
    every = {tuple(state) for state in np.concatenate([space.states, grown.states]).tolist()}
    assert 0.3 * 40 < len(grown.states) <= most_new
    assert len(every) == len(space.states) + len(grown.states)
    assert left >= 1e-2 * before
    assert (2, 1, 1) in every
    assert not (grown.states[:, model.stocks["loses_sales"]] < 0).any()
    for state in grown.states[(grown.states != (2, 1, 1)).any(axis=1)]:
        assert any(tuple(state + step) in every for step in np.eye(3, dtype=int))


def test_a_rule_for_very_many_products_is_evaluated_exactly():
    # With no stock, the backlog is one M/M/1 queue at a load of 0.04.
    model, centre = build_model(many_products(20)), np.zeros(20, np.int32)
    space, error = explore(model, level_keeper(model, centre), centre, 1e-3, Budget(100_000))
    assert error <= 1e-3 * space.gain
    assert space.gain == pytest.approx(10 * 0.04 / 0.96, abs=error)
