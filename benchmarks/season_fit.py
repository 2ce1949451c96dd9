"""How well `fit_prices` recovers known values, and how well it forecasts real sales.

Usage: python benchmarks/season_fit.py [FOLDER]

Without a folder it fits simulated sales. With one, it fits the first 70% of the dates of each CSV
file there, and forecasts the rest. The exit status is 1 if a target is missed.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

import substock
from tests.seasons import seeded_season, simulated_sales

MOST_RATIO, LEAST_COVERAGE, MOST_BIAS, SHOPS = 0.85, 0.93, 0.1, 100
# products, weeks, the range of their usual sales, and what else the history has
HISTORIES = {
    "plain": (6, 60, (10, 100), {}),
    "slow sellers": (12, 52, (1, 5), {}),
    "short": (10, 16, (10, 100), {}),
    "often sold out": (6, 60, (10, 100), {"shelf": 1.5}),
    "the same, without the stock": (6, 60, (10, 100), {"shelf": 1.5}),
    "promotions and busy weeks": (6, 60, (10, 100), {"promotion": 0.4, "swing": 0.2}),
}


def errors(seed: int, name: str) -> list[float]:
    """One shop's share of intervals that cover, and its mean errors."""
    products, weeks, usual, options = HISTORIES[name]
    true = seeded_season(seed, products, 8, usual)
    sales = simulated_sales(true, weeks, seed, **options)
    if "without" in name:
        sales = sales.drop(columns="stock")
    fit = substock.fit_prices(sales.assign(regular_price=[p.price for p in true.products] * weeks))
    pairs = list(zip(fit.products, true.products, strict=True))
    return [
        np.mean([abs(p.elasticity - q.elasticity) <= p.elasticity_error for p, q in pairs]),
        np.mean([p.elasticity - q.elasticity for p, q in pairs]),
        np.mean([p.sales / q.sales - 1 for p, q in pairs]),
        abs(fit.switching - true.switching) <= fit.switching_error,
        fit.switching - true.switching,
    ]


def simulated() -> bool:
    """Coverage and bias over many made-up shops."""
    print(f"{'':28} elasticity: covered   bias   sales: bias   switching: covered   bias")
    is_met = True
    for name in HISTORIES:
        covered, bias, level, switching, shift = np.mean([errors(s, name) for s in range(SHOPS)], 0)
        print(
            f"{name:28} {covered:19.1%} {bias:+6.2f} {level:+13.1%} {switching:20.0%} {shift:+6.2f}"
        )
        is_met &= "without" in name or (covered >= LEAST_COVERAGE and abs(bias) <= MOST_BIAS)
    return is_met


def real(folder: Path) -> bool:
    """The error on the last 30% of the dates, beside that of simpler fits."""
    print(f"{'':24} mean only  log-log  substock  ÷ log-log")
    ratios = []
    for path in sorted(folder.glob("*.csv")):
        check = substock.fit_prices(path, split=0.7).holdout
        ratios.append(check.error / check.log_log)
        print(
            f"{path.name:24} {check.mean_only:9.3f} {check.log_log:8.3f} {check.error:9.3f} "
            f"{ratios[-1]:10.2f}"
        )
    if not ratios:
        sys.exit(f"{folder} has no CSV files.")
    return max(ratios) <= MOST_RATIO


if __name__ == "__main__":
    warnings.simplefilter("ignore", substock.DataWarning)
    is_met = real(Path(sys.argv[1])) if sys.argv[1:] else simulated()
    print("met" if is_met else "MISSED")
    sys.exit(int(not is_met))
