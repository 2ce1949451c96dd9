"""The plan on five real demand histories: proved optima, and replays against min-max.

Usage: python benchmarks/planning.py FOLDER

FOLDER has a folder for each line of tests/reference/rolling_costs.csv, with a plant.toml and a
history.csv in it. Every call has its default options.

The exit status is 1 unless the MILP proves the reference optima, the two rules reproduce the
reference costs, and the plan costs at most 0.78 of min-max as a geometric mean and never more.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path
from statistics import geometric_mean

import pandas as pd

import substock

REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
ROLLING = pd.read_csv(REFERENCE / "rolling_costs.csv", index_col="line")
OPTIMA = pd.read_csv(REFERENCE / "known_demand_optima.csv")
TOLERANCE, TARGET = 2e-4, 0.78


def known_demand(folder, line, periods):
    """The arguments of `plan` for the first replayed periods, with their orders known."""
    plant = substock.read_plant(folder / line / "plant.toml")
    orders = pd.read_csv(folder / line / "history.csv")
    orders = orders[orders["date"] >= ROLLING.loc[line, "first_replayed"]].head(periods)
    return {
        "plant": plant,
        "forecast": orders.melt("date", var_name="product", value_name="quantity"),
        "stock": dict.fromkeys(plant.names, 0),
        "set_up_for": plant.names[0],
    }


def optima(folder):
    print("line            periods   least cost         MILP  status    CPU s")
    met = True
    for line, periods, least in OPTIMA.itertuples(index=False):
        began = time.process_time()
        plan = substock.plan(**known_demand(folder, line, periods), method="milp")
        print(
            f"{line:15} {periods:7} {least:12.2f} {plan.expected_cost:12.2f}  {plan.status:9} "
            f"{time.process_time() - began:5.1f}"
        )
        met &= plan.status == "optimal" and abs(plan.expected_cost / least - 1) <= TOLERANCE
    return met


def replays(folder):
    print("\nCosts as shares of min-max, and fill rates")
    print("line             plan  top-up  tuned  hindsight  fill: plan  min-max  rules agree")
    met, ratios = True, []
    for line, reference in ROLLING.iterrows():
        plant = substock.read_plant(folder / line / "plant.toml")
        history, split = folder / line / "history.csv", reference["first_replayed"]
        result = substock.backtest(plant, history, split=split, replan=plant.time_unit)
        plan, min_max, top_up = result.policies
        agree = all(
            abs(rule.average_cost - reference[key]) <= 0.006  # the reference has two decimals
            for rule, key in ((min_max, "min_max"), (top_up, "top_up"))
        )
        costs = (plan.average_cost, top_up.average_cost, reference["best_tuned_rule"])
        shares = [cost / min_max.average_cost for cost in (*costs, result.hindsight)]
        print(
            "{:15} {:5.3f}  {:6.3f}  {:5.3f}  {:9.3f}".format(line, *shares),
            f"{plan.fill_rate:11.1%} {min_max.fill_rate:8.1%}  {'yes' if agree else 'NO'}",
            flush=True,
        )
        met &= agree
        ratios.append(shares[0])
    print(f"geometric mean  {geometric_mean(ratios):5.3f}  (target: at most {TARGET})")
    return met and geometric_mean(ratios) <= TARGET and max(ratios) <= 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", substock.DataWarning)  # one case is overloaded
    folder = parser.parse_args().folder
    sys.exit(not all([optima(folder), replays(folder)]))
