"""Writes the files in this folder. They were written by release e6d5ead: do not write them anew.

Run it in an empty folder, with the path of that release's `examples` as its argument.
"""

import itertools
import json
import shutil
import sys
from pathlib import Path

import substock

POLICIES = {
    "table": ("two_products", {}),
    "mixed": ("service_limits", {}),
    "static": ("two_products", {"production": "static", "substitution": "static"}),
    "two_echelon": ("two_echelon", {"tolerance": 1e-3}),
    "tuned": ("two_products", {"method": "heuristic"}),
}
GRID = """\
[[products]]
name = "A"
demand_rate = [0.3, 0.5]
production_rate = 1
holding_cost = 1
backorder_cost = 9
"""


def decisions(policy):
    """What the policy does on a box of stocks, which holds some that it never visits."""
    plant, levels = policy.plant, (-60, -2, -1, 0, 1, 2, 3, 5, 40)
    extra = {"wip": 1} if plant.wip else {}
    stocks = [dict(zip(plant.names, x, strict=True)) for x in itertools.product(levels, levels)]
    actions = [policy.decide(stock, **extra) for stock in stocks]
    return [[a.produce, [[c.source, c.target] for c in a.convert]] for a in actions]


if __name__ == "__main__":
    examples, answers = Path(sys.argv[1]), {}
    substock.write_plant(substock.read_plant(examples / "service_limits.toml"), "plant.toml")
    shutil.copy(examples / "winter_coats.toml", "market.toml")
    answers["profit"] = substock.price(substock.read_market("market.toml")).profit
    for name, (example, options) in POLICIES.items():
        solution = substock.solve(substock.read_plant(examples / f"{example}.toml"), **options)
        substock.write_policy(solution.policy, f"{name}.policy")
        answers[name] = {"cost": solution.average_cost, "decisions": decisions(solution.policy)}
    Path("answers.json").write_text(json.dumps(answers) + "\n")
    Path("grid.toml").write_text(GRID)
    substock.study("grid.toml", "study", jobs=1)
    shutil.move("study/results.jsonl", ".")
    shutil.rmtree("study")
