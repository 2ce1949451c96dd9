"""Any model that can be built costs the same exactly, simulated and replayed."""

import numpy as np
import pytest

from formulations.mdp.events import NONE, Activity, Event, Option, Rule, Stock
from formulations.mdp.measures import cost_parts
from formulations.mdp.model import Model
from formulations.mdp.truncation import idle_choices
from formulations.plant import Plant, Product
from formulations.policies.policy import Policy
from heuristics.policy_iteration.budget import Budget
from heuristics.simulation.chains import solve_chain
from heuristics.simulation.estimation import simulate
from heuristics.simulation.replay import Orders, replay
from heuristics.simulation.running import unconditional_orders


class Scrambled(Policy):
    """Each choice is some available option, or now and then none, by a hash of the state."""

    name, plant = "scrambled", Plant([Product("A", 0.5, 1, 1, 1)])

    def __init__(self, model):
        self.model = model

    def choose(self, states):
        model, choices = self.model, idle_choices(self.model, len(states))
        for option in np.flatnonzero(model.controlled):
            wanted = (states @ np.arange(1, model.width + 1) + option) % 3 > 0
            choices[wanted & model.available(states, option), model.event_of[option]] = option
        return choices


def legal_model(seed, modes=0):
    """Every rule with every activity, guards on both ends, lost sales, and any modes."""
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 4))
    stocks = [Stock(*random.uniform(0.5, 5, 3), random.random() < 0.4) for _ in range(count)]

    def option():
        source, target = random.permutation(count + 1)[:2] - 1
        activity = Activity.MAKE if source == NONE else Activity.CONVERT
        drawn = Option(activity, random.uniform(0.2, 2), weight=random.uniform(0.5, 2))
        if source != NONE:
            taken = int(random.integers(1, 3))
            above = taken - 1 if stocks[source].loses_sales else int(random.integers(-3, 2))
            drawn = drawn._replace(source=source, taken=taken, source_above=above)
        if target == NONE:
            return drawn._replace(activity=Activity.DEMAND, lump_cost=-random.random())
        if modes and random.random() < 0.5:
            drawn = drawn._replace(mode=random.integers(modes), next_mode=random.integers(modes))
        below = int(random.integers(1, 5))
        return drawn._replace(target=target, target_below=below, lump_cost=random.random())

    # These keep every state within reach of every other, and the backlogs short.
    steady = [Option(Activity.DEMAND, 0.3, i, 1 + i % 2) for i in range(count)]
    steady += [Option(Activity.MAKE, 2.0, target=i, target_below=2) for i in range(count)]
    steady += [Option(Activity.MAKE, 0.5, mode=m, next_mode=(m + 1) % modes) for m in range(modes)]
    events = [Event("steady", Rule.ALL, [*steady, option()])]
    events += [Event(rule.name, rule, [option() for _ in range(3)]) for rule in Rule]
    return Model.of(stocks, events, count, num_modes=modes)


def poisson_orders(model, horizon):
    random, orders = np.random.default_rng(0), model.options[unconditional_orders(model)]
    drawn = random.permutation(np.repeat(orders, random.poisson(orders["rate"] * horizon)))
    times = np.sort(random.uniform(0, horizon, len(drawn)))
    return Orders(times, drawn["source"], drawn["taken"] * 1.0, horizon)


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_cost_lies_in_the_simulated_interval(seed):
    """Twice the 95% interval, as there are many models."""
    policy = Scrambled(model := legal_model(seed, modes=3 * (seed % 2)))
    start = np.zeros(model.width, np.int32)
    exact = solve_chain(policy, start, 1e-5, Budget.of(model))
    run = simulate(policy, start, precision=0.005, threads=1)
    assert run.average_cost == pytest.approx(exact.average_cost, abs=2 * run.error)
    assert run.measures.flows == pytest.approx(exact.measures.flows, abs=0.01)
    assert run.measures.short == pytest.approx(exact.measures.short, abs=0.01)

    # One history of this length leaves a standard error of under 1%.
    totals = replay(policy, start, poisson_orders(model, 100_000), seed, 1)
    replayed = sum(cost_parts(model, *totals[:4]).values())[0] / 100_000
    assert replayed == pytest.approx(exact.average_cost, rel=0.03)


ORDER, MAKE = (
    Option(Activity.DEMAND, 0.8, 0, 1),
    Option(Activity.MAKE, 1.0, target=0, target_below=3),
)


@pytest.mark.parametrize(
    ("orders", "shares"),
    [
        ([ORDER._replace(source_above=-2)], 0.8 ** np.arange(6)),
        ([ORDER, MAKE._replace(rate=0.6)], 0.5 ** np.arange(60)),
    ],
)
def test_guarded_orders_and_supply_among_the_orders(orders, shares):
    """With a base stock of 3 the shortfall is a queue: one of five places, or one at half load."""
    line = Event("line", Rule.ALL, [MAKE])
    model = Model.of([Stock(1, 9)], [Event("demand", Rule.ALL, orders), line], 1)
    levels = 3 - np.arange(len(shares))
    expected = np.maximum(levels, -9 * levels) @ shares / shares.sum()
    run = simulate(Scrambled(model), np.int32([3]), threads=1)
    assert run.average_cost == pytest.approx(expected, abs=2 * run.error)
