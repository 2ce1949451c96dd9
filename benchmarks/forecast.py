"""The forecast against a moving average, a seasonal naive forecast and statsforecast.

Usage: python benchmarks/forecast.py FOLDER [--peer PYTHON] [--origins N]

FOLDER has a folder for each line, with a history.csv in it. From each of many dates, every method
sees only the past and forecasts 7 days or 4 weeks. A product's error is the root of its mean
squared error over its mean demand, and a line's is the mean over its products. The table gives it
relative to the moving average of 28 days or 13 weeks.

The seasonal naive forecast repeats the last week of days, or the last year of weeks. Where there is
no such year, it repeats the last week.

statsforecast needs an older pandas, so it runs in another environment, whose interpreter is PYTHON:

    python3 -m venv peer && peer/bin/pip install statsforecast

The exit status is 1 unless the forecast beats both simple methods on every line, and its 80% bands
cover 75 to 85% of all outcomes.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

AHEAD, WINDOW, SEASON = {"day": 7, "week": 4}, {"day": 28, "week": 13}, {"day": 7, "week": 52}
PEERS = ("AutoETS", "AutoTheta", "IMAPA")


def ours(past, period):
    from substock.forecasting.model import predict

    result = predict(past, AHEAD[period], period)
    return result.mean, result.low, result.high


def moving_average(past, period):
    recent = past[:, -WINDOW[period] :]
    mean = np.repeat(recent.mean(1, keepdims=True), AHEAD[period], 1)
    reach = 1.2816 * recent.std(1, ddof=1, keepdims=True)
    return mean, mean - reach, mean + reach


def seasonal_naive(past, period):
    season = SEASON[period] if past.shape[1] >= SEASON[period] else 1
    mean = past[:, -season:][:, np.arange(AHEAD[period]) % season]
    return mean, mean * np.nan, mean * np.nan


def peer(name):
    from statsforecast import models

    def method(past, period):
        has_band = name != "IMAPA"
        season = {"season_length": 7 if period == "day" else 1} if has_band else {}
        answer = np.zeros((3, len(past), AHEAD[period]))
        for product, row in enumerate(past):
            # The peers too are spared the zeros before a launch.
            sold = row[row.astype(bool).argmax() :]
            if len(sold) < 10 or not sold.any():
                answer[:, product] = np.array([sold.mean(), sold.min(), sold.max()])[:, None]
                continue
            model = getattr(models, name)(**season)
            found = model.forecast(sold, AHEAD[period], level=[80] if has_band else None)
            answer[0, product] = found["mean"].clip(0)
            answer[1, product], answer[2, product] = (found.get(k, 0) for k in ("lo-80", "hi-80"))
        if not has_band:
            answer[1:] = np.nan
        return answer

    return method


def rolled(method, demand, period, origins):
    """The mean, low and high from each origin, and the CPU seconds of one forecast."""
    method(demand[:1, : origins[0]], period)
    started = time.process_time()
    found = np.array([method(demand[:, :origin], period) for origin in origins])
    return found, (time.process_time() - started) / len(origins)


def serve(path):
    """Answer as statsforecast, in its own environment."""
    warnings.simplefilter("ignore")
    with np.load(path) as given:
        demand, period, origins = given["demand"], str(given["period"]), given["origins"]
    found, seconds = zip(*(rolled(peer(n), demand, period, origins) for n in PEERS), strict=True)
    np.savez(path, found=found, seconds=seconds)


def from_peers(python, demand, period, origins):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line.npz")
        np.savez(path, demand=demand, period=period, origins=origins)
        subprocess.run([python, __file__, "--serve", path], check=True)
        with np.load(path) as answer:
            return dict(
                zip(PEERS, zip(answer["found"], answer["seconds"], strict=True), strict=True)
            )


def main() -> int:
    from substock import read_history, text

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer", help="a Python that has statsforecast")
    parser.add_argument("--origins", type=int, default=400, help="at most, for each line")
    options = parser.parse_args()
    simple = {"substock": ours, "moving average": moving_average, "seasonal naive": seasonal_naive}
    errors, inside, seconds, lines = {}, {}, {}, []
    for path in sorted(options.folder.glob("*/history.csv")):
        history = read_history(path)
        period, demand = history.spacing, history.by_period(history.spacing)
        origins = np.arange(WINDOW[period], demand.shape[1] - AHEAD[period] + 1)
        step = -(-len(origins) // options.origins)
        origins = origins[:: step + (step % 7 == 0)]
        actual = np.array([demand[:, origin : origin + AHEAD[period]] for origin in origins])
        results = {name: rolled(m, demand, period, origins) for name, m in simple.items()}
        if options.peer:
            results |= from_peers(options.peer, demand, period, origins)
        for name, (found, spent) in results.items():
            mean, low, high = found.swapaxes(0, 1)
            error = np.sqrt(((actual - mean) ** 2).mean((0, 2))) / demand.mean(1)
            errors.setdefault(name, []).append(error.mean())
            covered = np.where(np.isnan(low), np.nan, (low <= actual) & (actual <= high))
            inside.setdefault(name, []).append(covered.ravel())
            seconds.setdefault(name, []).append(spent)
        lines.append(path.parent.name)
        print(f"{lines[-1]}: {len(origins)} dates, {inside['substock'][-1].mean():.1%} in our band")
    if not lines:
        parser.error(f"{options.folder} has no */history.csv")
    ratios = {name: np.array(found) / errors["moving average"] for name, found in errors.items()}
    cover = {name: np.concatenate(found).mean() for name, found in inside.items()}
    rows = [
        [
            name,
            *(f"{ratio:.3f}" for ratio in (*ratios[name], np.exp(np.log(ratios[name]).mean()))),
            "" if np.isnan(cover[name]) else f"{cover[name]:.1%}",
            f"{1000 * np.mean(seconds[name]):.0f}",
        ]
        for name in errors
    ]
    print(text.table(["method", *lines, "geometric mean", "in band", "CPU ms"], rows))
    wins = ratios["substock"] < np.minimum(1, ratios["seasonal naive"])
    return int(not (wins.all() and 0.75 <= cover["substock"] <= 0.85))


if __name__ == "__main__":
    sys.exit(serve(sys.argv[2]) if sys.argv[1:2] == ["--serve"] else main())
