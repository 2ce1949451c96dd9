"""The demand's distribution, and the cost and stock to expect from a plan."""

import numpy as np
import pytest
from scipy import stats

from formulations.schedule.demand import NORMAL_CHANCES, outcomes
from formulations.schedule.outlook import outlook
from formulations.schedule.schedule import Run, Schedule, Transfer
from tests.shops import problem, shop


@pytest.mark.parametrize("variation", [0.01, 0.2, 0.65, 1.5, 4])
def test_outcomes_have_the_mean_and_the_sd(variation):
    values = outcomes(np.array([50.0]), np.array([50 * variation]))[0]
    assert values.min() >= 0
    assert values @ NORMAL_CHANCES == pytest.approx(50)
    assert np.sqrt((values - 50) ** 2 @ NORMAL_CHANCES) == pytest.approx(50 * variation, rel=0.01)


def test_known_demand_is_costed_exactly():
    line = shop(2, loses_sales=[False, True], conversions={(0, 1): (5.0, 3.0)})
    plan = Schedule((Run(0, 0, 6), Run(1, 1, 4)), (Transfer(0, 0, 1, 1),))
    ahead = outlook(problem(line, [[2, 3], [5, 1]]), plan)
    assert ahead.expected.tolist() == [[3, 0], [-2, 3]]
    assert ahead.costs == {
        "holding": 6,
        "backorder": 18,
        "lost_sales": 18,
        "changeover": 20,
        "conversion": 3,
    }


def test_steady_demand_gives_the_normal_band_and_chance():
    case = problem(shop(1), [[1000]] * 4, [[10]] * 4, stock=4020)
    ahead = outlook(case, Schedule())
    band = stats.norm.ppf([0.1, 0.9], 20, 20)
    assert [ahead.low[3, 0], ahead.high[3, 0]] == pytest.approx(band, abs=2)
    assert ahead.shortage_chance[3, 0] == pytest.approx(stats.norm.sf(1), abs=0.03)
