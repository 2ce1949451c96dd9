"""One definition of a move, and the rules of a model."""

import math

import numpy as np
import pytest

from formulations.errors import InputError
from formulations.mdp.events import Activity, Event, Option, Rule, Stock
from formulations.mdp.model import Model
from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import OFF

STOCKS = [Stock(1, 9), Stock(1, 0, 5, loses_sales=True)]
ORDER = Option(Activity.DEMAND, 1.0, source=1, taken=3)
MAKE = Option(Activity.MAKE, 2.0, target=0)
CONVERT = Option(Activity.CONVERT, 1.0, source=1, taken=1, target=0, source_above=0)


def model_of(*options, rule=Rule.ALL, num_modes=0):
    return Model.of(STOCKS, [Event("only", rule, options)], 2, num_modes=num_modes)


def test_an_order_that_is_partly_lost_stops_at_zero_and_pays_for_the_rest():
    model, states = model_of(ORDER), np.array([[-4, 0], [0, 2], [0, 5]], np.int32)
    assert model.after(states, np.zeros(3, int)).tolist() == [[-4, 0], [0, 0], [0, 2]]
    assert model.lump_costs(states, 0).tolist() == [15, 5, 0]


def test_a_mode_guards_an_option_and_costs_nothing():
    model = model_of(MAKE._replace(mode=2, next_mode=0), ORDER, num_modes=3)
    states = np.array([[1, 4, 2], [1, 4, 1]], np.int32)
    assert model.available(states, 0).tolist() == [True, False]
    assert model.after(states, np.array([0, 1])).tolist() == [[2, 4, 0], [1, 1, 1]]
    assert model.cost_rates(states).tolist() == [5, 5]


@pytest.mark.parametrize("rule", [Rule.ALL, Rule.FIRST, Rule.SHARED])
def test_compiled_code_moves_as_numpy_does(rule):
    switch = MAKE._replace(mode=1, next_mode=0, target_below=2, weight=3.0)
    model = model_of(CONVERT, switch, ORDER._replace(source_above=1), rule=rule, num_modes=2)
    states = np.argwhere(np.ones((5, 5, 2))).astype(np.int32) - np.int32([2, 0, 0])
    index = StateIndex.of(states)
    successors, rates = index.successors(model, states), model.uncontrolled_rates(states, 0)
    for option in range(3):
        reached = index.rows(model.after(states, np.full(len(states), option)))
        assert (successors[:, option] == np.where(rates[option] > 0, reached, OFF)).all()
    everything_available = index.rows(np.int32([[0, 3, 1]]))[0]
    expected = {Rule.ALL: [1, 2, 1], Rule.FIRST: [1, 0, 0], Rule.SHARED: [0.2, 1.2, 0.2]}
    assert rates[:, everything_available] == pytest.approx(expected[rule])


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (MAKE._replace(rate=0.0), "rate must be above 0"),
        (MAKE._replace(lump_cost=math.nan), "lump cost finite"),
        (MAKE._replace(target=2), "a stock from 0 to 1"),
        (MAKE._replace(target=-1), "change nothing"),
        (MAKE._replace(taken=1), "source together with"),
        (MAKE._replace(source_above=0), "needs a source"),
        (MAKE._replace(mode=0, next_mode=1), "0 modes"),
        (ORDER._replace(taken=1.5), "whole numbers"),
        (ORDER._replace(target=0), "neither a target"),
        (ORDER._replace(target_below=3), "needs a target"),
        (CONVERT._replace(target=1), "change nothing"),
        (CONVERT._replace(taken=2), "source_above of at least 1"),
        (MAKE._replace(weight=0.0), "weight must be above 0"),
    ],
)
def test_a_model_that_breaks_a_rule_is_refused(option, words):
    with pytest.raises(InputError, match=f"event 'only', option 1: .*{words}"):
        model_of(ORDER, option, rule=Rule.SHARED)


def test_negative_costs_and_repeated_labels_are_refused():
    event = Event("line", Rule.CHOICE, [MAKE])
    with pytest.raises(InputError, match="stock 0: a cost is negative"):
        Model.of([Stock(-1)], [event], 1)
    with pytest.raises(InputError, match="label of its own"):
        Model.of(STOCKS, [event, event], 2)
