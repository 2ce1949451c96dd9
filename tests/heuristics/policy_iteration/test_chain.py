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


def region_of(plant):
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
def test_shares_gain_and_bias_solve_their_equations(seed, slow):
    chain = region_of(random_plant(seed, variants=True)).chain()
    chain.slow, matrix = slow, generator(chain)
    chain.settle(1e-10)
    gain, bias = chain.evaluate(np.zeros(len(matrix)), 0.0, np.full(len(matrix), 1e-9))
    assert np.abs(chain.masses @ matrix).max() < 1e-10
    assert chain.costs + matrix @ bias == pytest.approx(gain, abs=1e-7)
    assert chain.masses @ chain.costs == pytest.approx(gain, rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_incomplete_factors_remove_a_residual_in_both_directions(seed):
    chain = region_of(random_plant(seed, variants=True)).chain()
    matrix, factors = generator(chain), Factors(chain.inward, chain.anchor, complete=False)
    allowed = np.full(len(matrix), 1e-6)
    gain, bias = factors.correction(chain.rates, chain.costs, allowed)
    assert chain.costs + matrix @ bias == pytest.approx(gain, abs=1e-5)
    inflows = chain.masses[::-1] @ matrix
    _, change = factors.correction(chain.inward, inflows, 1e-3 * allowed)
    assert np.abs(inflows + change @ matrix).max() < 1e-8 < 1e-4 * np.abs(inflows).max()


def test_iteration_recovers_from_a_policy_with_several_recurrent_classes():
    region = region_of(pair())
    region.decisions = Decisions(idle_choices(region.model, len(region.states)))
    assert (region.chain().out_rates < 1e-2).sum() > 1
    assert optimise(region, 1e-6, Budget(100_000)).region.gain == pytest.approx(1.3785573, rel=1e-6)


def test_states_that_would_never_get_back_are_given_a_way():
    region = region_of(pair())
    cheap = region.base_rates < 3
    choices = np.where(cheap[:, None], region.decisions.choices, NONE).astype(np.int32)
    region.decisions = Decisions(choices)
    assert (region.chain().out_rates[~cheap] < 1e-2).any()
    region.decisions = untrapped(region.truncation, region.base_rates, cheap, region.decisions)
    assert np.array_equal(region.decisions.choices[cheap], choices[cheap])
    assert not region.chain().stuck.any()


def test_a_poor_choice_in_a_shunned_state_does_not_pass_for_optimal():
    """Converting in (1, -k) makes it look right to make B in (0, -k), and is then seldom met."""
    region = optimise(region_of(pair()), 1e-7, Budget(100_000)).region
    best, choices, options = region.gain, region.decisions.choices.copy(), region.model.options
    deep = (region.states[:, 1] < -42) & (region.states[:, 1] > -60)
    make_b = np.flatnonzero((options["target"] == 1) & (options["source"] == NONE))[0]
    convert = np.flatnonzero((options["target"] == 1) & (options["source"] == 0))[0]
    choices[deep & (region.states[:, 0] == 0), region.model.event_of[make_b]] = make_b
    choices[deep & (region.states[:, 0] == 1), region.model.event_of[convert]] = convert
    region, _ = region.with_decisions(Decisions(choices), 1e-9, best)
    assert region.gain > best * (1 + 1e-6)
    iterate(region, 5e-8, Budget(100_000))
    assert region.gain == pytest.approx(best, rel=2e-7)
