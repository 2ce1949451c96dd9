"""Finding the best price and stocks."""

import time
from dataclasses import replace

from formulations import checks
from formulations.market import Market
from pricing_qp.models import responsive, second_period, single_period, two_period
from substock.pricing.inputs import market_under
from substock.pricing.measuring import measure, measure_responsive
from substock.pricing.parts import PricingReport
from substock.pricing.result import PricePlan

METHODS = ("qp", "kkt")
MODELLERS = ("cvxpy", "pyomo")


def price(
    market: Market, *, model: str | None = None, method: str = "qp", modeller: str = MODELLERS[0]
) -> PricePlan:
    """Find the price and the stocks that earn most, with proof.

    Parameters
    ----------
    market
        The products and their demand.
    model
        "two-period", "single-period", "late-markdown" or "responsive". By default the market's.
    method
        "qp" solves convex QPs with HiGHS and checks them by KKT enumeration. "kkt" runs the
        enumeration alone, which is as exact and much faster. The single-period and late-markdown
        models have a closed form, and use neither.
    modeller
        "cvxpy" or "pyomo": the language in which the QPs are posed.

    Raises
    ------
    InputError
        If an option is unknown, or the market does not fit the model.
    SolverError
        If the QPs and the enumeration disagree.
    OutOfReachError
        If the outcomes make too many regions.
    """
    started, market = time.perf_counter(), market_under(market, model)
    checks.one_of(method, METHODS, "method")
    checks.one_of(modeller, MODELLERS, "modeller")
    if market.model in ("single-period", "late-markdown"):
        plan = measure(market, *single_period.best_plan(market.demand))
        method = "closed-form"
    else:
        plan = _search(market, modeller if method == "qp" else None)
    return replace(
        plan,
        status="optimal",
        method=method,
        alternatives=_alternatives(market),
        seconds=time.perf_counter() - started,
    )


def _search(market: Market, modeller: str | None) -> PricePlan:
    from pricing_qp.solvers.optimum import maximise  # only these models need Numba

    demand = market.demand
    if market.model == "responsive":
        problem = responsive.piecewise(demand)
        best = maximise(problem, modeller)
        plan = measure_responsive(market, responsive.stock_at(problem, best.point))
    else:
        problem = two_period.piecewise(demand)
        best = maximise(problem, modeller)
        plan = measure(market, *two_period.plan_at(demand, problem, best.point))
    report = PricingReport(best.regions, best.regions_solved, modeller, best.programs, best.stalled)
    return replace(plan, error=best.error_of(plan.profit), solver=report)


def _alternatives(market: Market) -> dict[str, float]:
    if market.model not in ("two-period", "late-markdown"):
        return {}
    plan = single_period.best_plan(market.demand)
    profits = {"single-period": float(single_period.profit(market.demand, *plan))}
    if market.model == "two-period":
        profits["late-markdown"] = float(second_period.profit(market.demand, *plan))
    return profits
