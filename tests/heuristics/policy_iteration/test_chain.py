"""One policy's chain against dense linear algebra."""

import numpy as np
import pytest

from formulations.mdp.events import NONE
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant.events import build_model
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.evaluation.direct import Factors
from heuristics.policy_iteration.fixed_set import iterate
from heuristics.policy_iteration.given_policy import explore
from heuristics.policy_iteration.improvement import untrapped
from heuristics.policy_iteration.iteration import optimise
from heuristics.policy_iteration.start import level_keeper
from tests.plants import pair, random_plant

CENTRE = np.array([2, 2], np.int32)


def space_of(plant):
    model = build_model(plant)
    return explore(model, level_keeper(model, CENTRE), CENTRE, 1e-2, Budget(1500))[0]


def generator(chain):
    bounds, columns, values, *_ = chain.rates
    matrix = -np.diag(chain.out_rates)
    for row, (start, stop) in enumerate(bounds[:, [0, -1]]):
        np.add.at(matrix[row], columns[start:stop], values[start:stop])
    return matrix


@pytest.mark.parametrize("slow", [False, True], ids=["iterative", "direct"])
@pytest.mark.parametrize("seed", range(3))
def test_distribution_gain_and_bias_solve_their_equations(seed, slow):
    chain = space_of(random_plant(seed, variants=True)).chain()
    chain.slow, matrix = slow, generator(chain)
    chain.solve_stationary(1e-10)
    gain, bias = chain.evaluate(np.zeros(len(matrix)), 0.0, np.full(len(matrix), 1e-9))
    assert np.abs(chain.stationary @ matrix).max() < 1e-10
    assert chain.costs + matrix @ bias == pytest.approx(gain, abs=1e-7)
    assert chain.stationary @ chain.costs == pytest.approx(gain, rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_incomplete_factors_remove_a_residual_in_both_directions(seed):
    chain = space_of(random_plant(seed, variants=True)).chain()
    matrix, factors = generator(chain), Factors(chain.inward, chain.reference, complete=False)
    allowed = np.full(len(matrix), 1e-6)
    gain, bias = factors.correction(chain.rates, chain.costs, allowed)
    assert chain.costs + matrix @ bias == pytest.approx(gain, abs=1e-5)
    inflows = chain.stationary[::-1] @ matrix
    _, change = factors.correction(chain.inward, inflows, 1e-3 * allowed)
    assert np.abs(inflows + change @ matrix).max() < 1e-8 < 1e-4 * np.abs(inflows).max()


def test_iteration_recovers_from_a_policy_with_several_recurrent_classes():
    space = space_of(pair())
    space.decisions = Decisions(idle_choices(space.model, len(space.states)))
    assert (space.chain().out_rates < 1e-2).sum() > 1
    assert optimise(space, 1e-6, Budget(100_000)).space.gain == pytest.approx(1.3785573, rel=1e-6)


def test_states_that_would_never_get_back_are_given_a_way():
    space = space_of(pair())
    cheap = space.truncation.cost_rates < 3
    choices = np.where(cheap[:, None], space.decisions.choices, NONE).astype(np.int32)
    space.decisions = Decisions(choices)
    assert (space.chain().out_rates[~cheap] < 1e-2).any()
    space.decisions = untrapped(
        space.truncation, space.truncation.cost_rates, cheap, space.decisions
    )
    assert np.array_equal(space.decisions.choices[cheap], choices[cheap])
    assert not space.chain().stuck.any()


def test_a_poor_choice_in_a_shunned_state_does_not_pass_for_optimal():
    """Converting in (1, -k) makes it look right to make B in (0, -k), and is then seldom met."""
    space = optimise(space_of(pair()), 1e-7, Budget(100_000)).space
    best, choices, options = space.gain, space.decisions.choices.copy(), space.model.options
    deep = (space.states[:, 1] < -42) & (space.states[:, 1] > -60)
    make_b = np.flatnonzero((options["target"] == 1) & (options["source"] == NONE))[0]
    convert = np.flatnonzero((options["target"] == 1) & (options["source"] == 0))[0]
    choices[deep & (space.states[:, 0] == 0), space.model.event_of[make_b]] = make_b
    choices[deep & (space.states[:, 0] == 1), space.model.event_of[convert]] = convert
    space, _ = space.with_decisions(Decisions(choices), 1e-9, best)
    assert space.gain > best * (1 + 1e-6)
    iterate(space, 5e-8, Budget(100_000))
    assert space.gain == pytest.approx(best, rel=2e-7)
