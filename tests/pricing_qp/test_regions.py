"""Regions cover the plans exactly once, and both routes find each one's maximum."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from formulations.errors import OutOfReachError
from formulations.market import Market, MarketProduct, Outcome
from pricing_qp.geometry import regions
from pricing_qp.models import responsive, second_period, two_period
from pricing_qp.solvers import enumeration
from pricing_qp.solvers.modellers import solver_for
from pricing_qp.solvers.splitting import Splitting

INDEPENDENT = Market([MarketProduct("A", 12, 7, 0.3), MarketProduct("B", 10, 3, 0.6)], 6, 0.6)
JOINT = Market(
    [MarketProduct("A", 12, unit_cost=4), MarketProduct("B", 10, unit_cost=7)],
    cross_price=0.4,
    salvage_value=2,
    outcomes=[Outcome(0.2, (-3, 1)), Outcome(0.5, (4, 4)), Outcome(0.3, (9, -2))],
)


def test_certain_demand_has_one_region_for_each_piece():
    market = Market([MarketProduct("A", 10), MarketProduct("B", 10)], 1, 0.5)
    assert len(regions.generate(two_period.piecewise(market.demand))) == 13


@pytest.mark.parametrize("model", [two_period, responsive])
@pytest.mark.parametrize("market", [INDEPENDENT, JOINT])
def test_the_regions_fill_the_box_and_hold_the_true_profit(market, model):
    demand, random = market.demand, np.random.default_rng(0)
    problem = model.piecewise(demand)
    found, volume = regions.generate(problem), 0.0
    for index in range(len(found)):
        region = found[index]
        volume += ConvexHull(region.vertices[:, :3]).volume
        points = random.dirichlet(np.ones(len(region.vertices)), 5) @ region.vertices
        plans = points @ problem.to_plan.T
        if model is responsive:
            profits = responsive.profit(demand, plans[:, :2])
        else:
            slacks = plans[:, :2] - demand.at(plans[:, 2])
            profits = second_period.profit(demand, plans[:, 2], slacks)
        np.testing.assert_allclose(region.value(points) * problem.money, profits, atol=1e-10)
    # Simpson's rule is exact for the box, whose cross-section is quadratic in the price.
    areas = [((problem.upper - problem.lower) @ [0, 0, t, 1]).prod() for t in (0, 0.5, 1)]
    assert volume == pytest.approx(np.dot(areas, [1, 4, 1]) / 6, rel=1e-10)


@pytest.mark.parametrize("modeller", ["cvxpy", "pyomo", None])
def test_splitting_and_enumeration_agree_on_every_region(modeller):
    """Also with a solver that always fails."""
    found = regions.generate(two_period.piecewise(INDEPENDENT.demand))
    route = Splitting(solver_for(modeller) if modeller else lambda program: None)
    split = [found[k].value(route.maximise(found[k])) for k in range(len(found))]
    np.testing.assert_allclose(split, enumeration.maximise(found)[0], atol=1e-10)
    assert route.programs > 0
    assert route.stalled == (0 if modeller else route.programs)


def test_too_many_regions_are_refused(monkeypatch):
    monkeypatch.setattr(regions, "MOST_REGIONS", 20)
    with pytest.raises(OutOfReachError, match="Merge similar outcomes"):
        regions.generate(two_period.piecewise(JOINT.demand))
