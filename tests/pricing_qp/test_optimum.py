"""What happens when HiGHS stalls or answers wrongly."""

import numpy as np
import pytest

from formulations.errors import SolverError
from formulations.market import Market, MarketProduct
from pricing_qp.models import two_period
from pricing_qp.solvers import modellers, optimum, splitting

MARKET = Market([MarketProduct("A", 120, 30, 0.3), MarketProduct("B", 100, 10, 0.6)], 10, 0.2)
PROBLEM = two_period.piecewise(MARKET.demand)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("modeller", ["cvxpy", "pyomo"])
def test_a_stalled_qp_drops_no_region_and_prints_nothing(modeller, monkeypatch, capfd):
    usual = optimum.maximise(PROBLEM, modeller)
    monkeypatch.setitem(modellers.HIGHS_OPTIONS, "qp_iteration_limit", 0)
    stalled = optimum.maximise(PROBLEM, modeller)
    assert usual.stalled == 0 < stalled.stalled
    assert stalled.regions_solved == usual.regions_solved
    np.testing.assert_allclose(stalled.point, usual.point, atol=1e-9)
    assert capfd.readouterr() == ("", "")


def test_a_wrong_answer_is_an_error(monkeypatch):
    monkeypatch.setattr(optimum, "solver_for", lambda name: lambda program: 0 * program.slopes)
    with pytest.raises(SolverError, match="disagree on region"):
        optimum.maximise(PROBLEM, "cvxpy")


def test_a_region_wrongly_left_out_is_an_error(monkeypatch):
    monkeypatch.setattr(splitting.Face, "bound", lambda face: -np.inf)
    with pytest.raises(SolverError, match="disagree on region"):
        optimum.maximise(PROBLEM, "cvxpy")


def test_a_plan_that_misses_the_maximum_is_an_error():
    best = optimum.maximise(PROBLEM, None)
    with pytest.raises(SolverError, match="the regions promise"):
        best.error_of(0.999 * best.bound)
