"""Advice on a line with changeovers."""

from dataclasses import replace

import numpy as np
import pytest

import substock
from formulations.mdp.events import NONE
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant.changeovers import supplied_products
from formulations.plant.events import build_model
from formulations.policies.table import TablePolicy

PRODUCTS = [substock.Product(name, 2, 10, 1, 9) for name in "AB"]
LINE = substock.Plant(PRODUCTS, line=substock.Line(0.5, 20, phases=2), lot_size=5)


def up_to(plant, level, modes=None):
    """A table on a box: make up to `level` lots, then change over if the other is short."""
    model = build_model(plant)
    box = np.argwhere(np.ones((level + 6, level + 6, modes or model.num_modes)))
    states = (box - [5, 5, 0]).astype(np.int32)
    choices, supplied = idle_choices(model, len(states)), supplied_products(plant, model)
    for option in np.flatnonzero(model.is_instant):
        set_up, product = model.options["mode"][option], supplied[option]
        wanted = states[:, set_up] < level
        if product != set_up:
            wanted = ~wanted & (states[:, product] < 0)
        choices[wanted & model.available(states, option), model.event_of[option]] = option
    return TablePolicy(plant, states, Decisions(choices), np.array([level, level, 0], np.int32))


def test_the_action_depends_on_the_set_up():
    policy, stock = up_to(LINE, 8), {"A": 40, "B": -10}
    going_on, changing = (policy.decide(stock, set_up_for=name) for name in "BA")
    assert (going_on.produce, going_on.changes_over) == ("B", False)
    assert str(changing) == "Change over from A to B.\nMake B."
    idle = policy.decide({"A": 40, "B": 5}, set_up_for="A")
    assert str(idle) == "Leave the line idle, set up for A."


@pytest.mark.parametrize(
    ("set_up", "stock", "lots"),
    [
        # B is already short, so A climbs 40 lots while demand takes a fifth of what is made.
        ("A", {"A": -5, "B": -5}, 40 / 0.8),
        # B is full. A is topped up until 40 lots of B are gone, and as many of A go meanwhile.
        ("B", {"A": -5, "B": 195}, 40 + 40),
    ],
)
def test_the_run_is_as_long_as_walds_identity_says(set_up, stock, lots):
    action = substock.advise(up_to(LINE, 39), stock, set_up_for=set_up)
    assert (action.produce, action.next_product) == ("A", "B")
    assert action.quantity == pytest.approx(5 * lots, rel=0.04)
    assert action.to_dict()["stock"] == stock
    assert f"about {action.quantity:g} pieces before the next changeover" in str(action)


def test_no_quantity_is_given_if_no_changeover_will_come(monkeypatch):
    monkeypatch.setattr("substock.advising.runs._MOST_WAITS", 20)
    plant = replace(LINE, products=[PRODUCTS[0], replace(PRODUCTS[1], demand_rate=1e-9)])
    action = substock.advise(up_to(plant, 3), {"A": 0, "B": 15}, set_up_for="A")
    assert (str(action), action.quantity) == ("Make A.", None)


@pytest.mark.parametrize(("set_up", "words"), [(None, "--set-up-for"), ("Z", "'Z'")])
def test_a_missing_or_unknown_set_up_is_refused(set_up, words):
    with pytest.raises(substock.InputError, match=words):
        substock.advise(up_to(LINE, 3), "A=1,B=2", set_up_for=set_up)


@pytest.mark.parametrize("modes", [None, 1])
def test_far_beyond_the_table_the_line_works_and_does_only_what_its_mode_allows(modes):
    policy = up_to(LINE, 3, modes)
    model = policy.model
    states = np.argwhere(np.ones((2, 2, model.num_modes))) * [2000, 2000, 1] - [1000, 1000, 0]
    states = states.astype(np.int32)
    chosen = policy.choose(states)[:, model.event_of[model.is_instant.argmax()]]
    for state, option in zip(states, chosen, strict=True):
        if state[2] >= 2 or min(state[:2]) > 0:
            assert option == NONE
        else:
            assert model.options["mode"][option] == state[2]
            wanted = state[2] if state[state[2]] < 0 else 1 - state[2]
            assert supplied_products(LINE, model)[option] == wanted
