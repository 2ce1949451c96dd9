"""What repricing gains over fixed prices and over one discount for all, as popularity is learned.

Usage: python benchmarks/season_learning.py [ranges] [replay]

`ranges` takes the gains that `markdown` itself simulates, on seeded ranges. `replay` trusts none
of that: it draws customers here, and calls `markdown` every week with the sales so far, as a shop
would. Each gain has its 95% interval. The exit status is 1 if one does not lie above zero.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

sys.path.insert(0, str(Path(__file__).parent.parent))

import substock
from tests.seasons import seeded_season

RIVALS = ("best_fixed_prices", "same_for_all")
RANGES, REPLAYS = 10, 12


def summary(name: str, gains: list[list[float]]) -> bool:
    """Print the mean gain over each rival, and say whether both are clearly positive."""
    mean = np.mean(gains, axis=0)
    error = stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains, axis=0)
    parts = (
        f"{m:.1%} ± {100 * e:.1f} over {r}" for r, m, e in zip(RIVALS, mean, error, strict=True)
    )
    print(f"{name}: {', '.join(parts)}", flush=True)
    return bool((mean > error).all())


def season_of(seed: int, products: int, weeks: int, popularity_cv: float) -> substock.Season:
    """A range whose prices only fall."""
    settings = {"markdown_only": True, "sales_cv": 0.3, "switching": 0.4, "period": "week"}
    return seeded_season(seed, products, weeks, (3, 30), popularity_cv=popularity_cv, **settings)


def ranges() -> bool:
    """Twelve products over ten weeks, at three levels of uncertainty."""
    results = []
    for popularity_cv in (0, 0.3, 0.6):
        plans = [substock.markdown(season_of(s, 12, 10, popularity_cv)) for s in range(RANGES)]
        gains = [[plan.gains[r] / plan.alternatives[r] for r in RIVALS] for plan in plans]
        results.append(summary(f"popularity_cv {popularity_cv}", gains))
    return all(results)


def play(season: substock.Season, seed: int, discounts_for) -> float:
    """One season's revenue. The same seed brings the same customers, whatever the prices."""
    random = np.random.default_rng(seed)
    stock, regular, usual, elasticity, salvage = (
        np.array([getattr(p, key) for p in season.products])
        for key in ("stock", "price", "sales", "elasticity", "salvage_value")
    )
    popularity = random.gamma(season.popularity_cv**-2, season.popularity_cv**2, len(stock))
    revenue, sold = 0.0, []
    for week, traffic in enumerate(season.traffic):
        discount = discounts_for(week, stock, sold)
        appeal = usual * np.exp(elasticity * discount) * (stock > 0)
        mean = appeal / (1 - season.switching + season.switching * appeal.sum() / usual.sum())
        noise = random.gamma(season.sales_cv**-2, season.sales_cv**2, len(stock))
        wanted = stats.poisson.ppf(random.random(len(stock)), traffic * popularity * noise * mean)
        pieces, price = np.minimum(wanted, stock).astype(int), regular * (1 - discount)
        stock, revenue = stock - pieces, revenue + price @ pieces
        date = pd.Timestamp("2025-01-06") + pd.Timedelta(weeks=week)
        columns = {"product": season.names, "price": price, "quantity": pieces}
        sold.append(pd.DataFrame({"date": date, **columns, "traffic": traffic}))
    return revenue + salvage @ stock


def replayed_gains(seed: int) -> list[float]:
    """The gain of weekly plans over each of the calendars that the first week's plan found."""
    season = season_of(seed, 24, 6, 0.6)
    first = substock.markdown(season)

    def weekly(week, stock, sold):
        products = [replace(p, stock=x) for p, x in zip(season.products, stock, strict=True)]
        now = replace(season, products=products, traffic=season.traffic[week:], periods=None)
        plan = substock.markdown(now, pd.concat(sold)) if sold else first
        return np.array([product.discount for product in plan.products])

    revenue = play(season, seed, weekly)
    calendars = (first.calendars[rival] for rival in RIVALS)
    return [revenue / play(season, seed, lambda week, *_, c=c: c[week]) - 1 for c in calendars]


def replay() -> bool:
    """24 products over six weeks, with a popularity_cv of 0.6."""
    return summary("replayed with --sold", [replayed_gains(seed) for seed in range(REPLAYS)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", substock.DataWarning)
    parts = {part.__name__: part for part in (ranges, replay)}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(int(not all(results)))
