"""One policy's chain against dense linear algebra."""

import numpy as np
import pytest

from formulations.plant_events import build_model
from formulations.truncation import Decisions, idle_choices
from heuristics.exact.budget import Budget
from heuristics.exact.evaluation import explore
from heuristics.exact.iteration import optimise
from heuristics.exact.start import level_keeper
from tests.plants import pair, random_plant

CENTRE = np.array([2, 2], np.int32)


def region_of(plant):
    model = build_model(plant)
    return explore(model, level_keeper(model, CENTRE), CENTRE, 1e-2, Budget(1500))[0]


def generator(chain):
    starts, stops, columns, values = chain.rates
    matrix = -np.diag(chain.out_rates)
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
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


def test_iteration_recovers_from_a_policy_with_several_recurrent_classes():
    region = region_of(pair())
    region.decisions = Decisions(idle_choices(region.model, len(region.states)))
    assert (region.chain().out_rates < 1e-2).sum() > 1
    assert optimise(region, 1e-6, Budget(100_000)).region.gain == pytest.approx(1.3785573, rel=1e-6)
