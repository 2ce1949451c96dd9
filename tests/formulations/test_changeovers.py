"""A line with changeovers: its input, and its modes and events."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array

from formulations.errors import InputError
from formulations.mdp.events import Activity
from formulations.plant import Changeover, Line, Plant, Product, Wip
from formulations.plant.changeovers import Work, line_modes
from formulations.plant.events import StaticLevels, build_model
from substock.files.plant_data import plant_from_dict, plant_to_dict
from tests.lines import LINE_ROWS, line_of

A, B, C = (Product(name, 0.2, 1, 1, 9) for name in "ABC")


def test_a_pair_overrides_a_product_which_overrides_the_line():
    plant = Plant(
        [A, replace(B, changeover_time=2), replace(C, changeover_cost=0)],
        line=Line(1, 10),
        changeovers=[Changeover("C", "B", time=3), Changeover("B", "C", cost=7)],
    )
    assert plant.changeover_times.tolist() == [[0, 2, 1], [1, 0, 1], [1, 3, 0]]
    assert plant.changeover_costs.tolist() == [[0, 10, 0], [10, 0, 7], [10, 10, 0]]
    assert plant_from_dict(plant_to_dict(plant)) == plant


def test_any_key_gives_the_line_a_set_up_and_none_leaves_the_model_alone():
    assert build_model(Plant([A, B])).num_modes == 0
    assert build_model(Plant([A, B], line=Line())).num_modes == 4
    assert build_model(Plant([A, replace(B, changeover_cost=0)])).num_modes == 4
    assert Plant([A, B], line=Line(1)).without_changeovers() == Plant([A, B])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Line(phases=17), "phases is 17"),
        (lambda: Line(changeover_time=-1), "changeover_time is -1"),
        (lambda: Changeover("A", "A", 1), "into itself"),
        (lambda: Plant([A, B], changeovers=[Changeover("A", "Z", 1)]), "changeover, 'Z'"),
        (lambda: Plant([A, B], changeovers=[Changeover("A", "B", 1)] * 2), "appears twice"),
        (lambda: Plant([A], line=Line(), wip=Wip(1, 1)), "not supported in a two-echelon"),
        (lambda: build_model(Plant([A], line=Line()), StaticLevels((1,))), "static production"),
        (lambda: build_model(Plant([replace(A, demand_rate=None)])), "demand_rate is missing"),
        (lambda: Plant([replace(A, demand_rate=None), B]), "demand_rate is missing"),
    ],
)
def test_bad_input_is_refused_by_name(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_a_changeover_that_takes_no_time_opens_a_detour():
    """A to B is free and instant, so A reaches C as B does: sooner, though dearer."""
    pairs = [Changeover("A", "B", 0, 0), Changeover("B", "C", 1, 8)]
    plant = Plant([A, B, C], line=Line(5, 2), changeovers=pairs)
    modes, options = line_modes(plant), build_model(plant).options
    starts = options[(options["activity"] == Activity.CHANGE_OVER) & (options["mode"] == 0)]
    assert [(*modes[o["next_mode"]][:3], o["lump_cost"]) for o in starts] == [
        (Work.MAKING, 1, 1, 0),
        (Work.CHANGING, 2, 5, 2),
        (Work.CHANGING, 2, 1, 8),
    ]


def value_iteration(model, low, high):
    """The optimum on a box, from the model's own moves and nothing of the solver."""
    shape = (*[high - low + 1] * len(model.stocks), model.num_modes)
    offset = np.array([low] * len(model.stocks) + [0])
    states = (np.argwhere(np.ones(shape)) + offset).astype(np.int32)
    every, rows, columns, rates, decisions = np.arange(len(states)), [], [], [], []
    for o, option in enumerate(model.options):
        on = every[model.available(states, o)]
        moved = model.after(states[on], np.full(len(on), o)) - offset
        reached = np.ravel_multi_index(moved.T, shape, mode="clip")
        if model.is_instant[o]:
            decisions.append((on, reached, option["lump_cost"]))
        else:
            rows += [on, on]
            columns += [reached, on]
            rates += [np.full(len(on), sign * option["rate"]) for sign in (1, -1)]
    generator = coo_array((np.hstack(rates), (np.hstack(rows), np.hstack(columns)))).tocsr()
    pace, costs, bias = -1.05 * generator.diagonal().min(), model.cost_rates(states), 0.0 * every
    while True:
        new = bias + (costs + generator @ bias) / pace
        for on, reached, cost in decisions:
            new[on] = np.minimum(new[on], cost + new[reached])
        change, bias = (new - bias) * pace, new - new.min()
        if np.ptp(change) < 1e-6:
            return change.mean()


@pytest.mark.parametrize("row", [0, 3, 6])
def test_the_events_are_the_reference_model(row):
    model = build_model(line_of(LINE_ROWS[row]))
    expected = float(LINE_ROWS[row]["optimal_cost"])
    assert value_iteration(model, -45, 12) == pytest.approx(expected, rel=2e-5)
