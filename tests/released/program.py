"""A user's program for release e6d5ead, with every import that its manual showed.

It runs under that release and under this one, and writes into the current folder.
"""

from pathlib import Path

import numpy as np

import substock
from formulations.compiling import kernel
from formulations.events import Activity, Event, Model, Option, Rule, Stock
from formulations.policy import Policy
from heuristics.bounds import bounds_left_out, bounds_of
from heuristics.exact.budget import Budget
from heuristics.exact.iteration import first_region, optimise
from heuristics.exact.start import level_keeper
from substock import Plant, Product, Substitution
from substock.pricing import export_market, plan_profits
from substock.reports import style
from substock.reports.page import Chart, Section, Table, write_page

NAMES = """
AccuracyWarning DataWarning InfeasibleLimitsError InputError OutOfReachError SolverError
SubstockError SubstockWarning UnstablePlantError Market MarketProduct Outcome Conversion Limits
Plant Product Substitution Wip Action Convert Policy Bound bounds_of versions advise Backtest
RuleResult backtest Comparison compare Evaluation evaluate export read_history History read_market
read_plant write_plant read_policy write_policy write_table Fit ProductFit fit ProductResult
named_policy Jump OutcomePlan PricePlan PricingReport ProductPlan SecondPrice export_market
plan_profits price second_price value_plan figures write_report LimitResult Solution SolverReport
Status Formulation formulate Frontier frontier solve study StudyResult
"""
assert all(getattr(substock, name) for name in NAMES.split())

plant = Plant([Product("a", 0.4, 1, 0.2, 2), Product("b", 0.4, 1, 0.2, 0.5)], Substitution(5, 1))
solution = substock.solve(plant)
assert round(solution.average_cost, 6) == 1.378557
assert isinstance(solution.policy, Policy)
simulated = substock.evaluate(plant, "prio-dh", method="simulation", precision=0.02)
assert abs(simulated.average_cost - 1.449281) < 3 * simulated.error
assert {bound.name: round(bound.value, 2) for bound in bounds_of(plant)}["rationing"] == 1.36
assert not bounds_left_out(plant)

order = Option(Activity.DEMAND, rate=0.8, source=0, taken=1)
make = Option(Activity.MAKE, rate=1.0, target=0)
scrap = Option(Activity.CONVERT, rate=5.0, source=0, taken=1, lump_cost=0.5, source_above=0)
events = [
    Event("demand", Rule.ALL, [order]),
    Event("line", Rule.CHOICE, [make]),
    Event("scrap", Rule.CHOICE, [scrap]),
]
model = Model.of([Stock(holding_cost=1, backlog_cost=9)], events, num_products=1, load=0.8)
budget, centre = Budget.of(model), np.array([1], np.int32)
best = optimise(first_region(model, level_keeper(model, centre), centre, budget), 1e-6, budget)
assert (round(best.region.gain, 4), list(best.region.resting_point())) == (10.295, [10])


@kernel
def twice(number):
    return 2 * number


assert twice(21) == 42

market = substock.read_market(Path(__file__).with_name("market.toml"))
plan = substock.price(market)
assert np.allclose(plan_profits(market, [plan.price], list(plan.stock.values())), plan.profit)
assert export_market(market, "market.lp", concave=False)[0].exists()

with style.styled():
    figure, axes = style.new_figure("Cost by load")
    axes.plot([0.6, 0.7, 0.8], [0.7, 1.0, 1.4])
table = Table(["Load", "Cost"], [[0.6, 0.7], [0.7, 1.0], [0.8, 1.4]])
section = Section("Results", ["Three runs.", Chart(figure, "Per week."), table])
write_page("load.html", "Cost rises with load", "It doubles from 0.6 to 0.8.", [section])
assert "Three runs." in Path("load.html").read_text("utf-8")
