"""Section 6.4.2.1: the heuristics on random four-product plants."""

from collections.abc import Iterator

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import Claim
from substock.studies.frames import excess, side_by_side
from substock.studies.thesis import plants, policies
from substock.studies.thesis.significance import paired

_SEED = 1
_LOADS = {"light": (0.0, 0.2), "middle": (0.2, 0.6), "high": (0.6, 0.8)}
_COMPARED = ("priority", "prio-dh", "lq-sstla", "lq-btla", "sicost", "silevel", *policies.BOUNDS)
# Tables 6.5, 6.7 and 6.9: the mean excess of each of those over LQ-STLA.
_PUBLISHED = {
    "light": (4.44, -0.43, 0.04, 0.01, 6.36, 6.31, 6.82, -44.59),
    "middle": (15.17, 1.62, 1.20, 0.05, 7.91, 6.87, 18.33, -48.08),
    "high": (25.48, 9.28, 4.32, 0.02, 9.02, 8.56, 28.07, -34.38),
}
_RANKINGS = {
    "light": "prio-dh < lq-stla = lq-btla = lq-sstla < sicost < silevel",
    "middle": "lq-stla = lq-btla < lq-sstla = prio-dh < silevel < sicost",
    "high": "lq-stla = lq-btla < lq-sstla < silevel < sicost",
}
_SAVED = {"middle": {"lq-stla": 6.0, "prio-dh": 7.5}, "high": {"lq-stla": 4.0, "prio-dh": 5.0}}


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Set 1: random plants",
        "100 random four-product plants, each at a light (0 to 0.2), a middle (0.2 to 0.6) and a "
        "high load (0.6 to 0.8). The thesis did not publish its draws, so these are new ones from "
        "the same distributions, and means are compared within their sampling error.",
        policies.ACCURACY,
        list(_cases()),
        policies.COLUMNS,
        _charts,
        _claims,
    )


def _cases() -> Iterator[Case]:
    names = ("priority", *policies.HEURISTICS, *policies.UNCONVERTED)
    for level, (traffic, loads) in enumerate(_LOADS.items()):
        for draw, plant in enumerate(plants.random_lines(_SEED, loads), start=1):
            labels = {"instance": level * plants.DRAWS + draw, "traffic": traffic, "draw": draw}
            yield from policies.policy_cases(labels | plants.described(plant), plant, names)


def _costs(table: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(table, ("instance", "traffic"), "policy", "average_cost")


def _claims(table: pd.DataFrame) -> list[Claim]:
    costs = _costs(table)
    high = costs.xs("high", level="traffic")
    return [
        *(c for at in _LOADS for c in _at_traffic(at, costs.xs(at, level="traffic"))),
        paired(
            "High load: lq-stla against prio-dh",
            high["lq-stla"] - high["prio-dh"],
            "cheaper",
            0.05,
            ranks=True,
        ),
        claims.random_mean(
            "Gap between the bounds closed by the best heuristic", 32, policies.gap_closed(costs)
        ),
        policies.bounds_claim(costs),
        claims.not_checkable("The costs of single plants", "100 draws", "draws not published"),
    ]


def _at_traffic(traffic: str, costs: pd.DataFrame) -> Iterator[Claim]:
    over, start = excess(costs, costs["lq-stla"]), f"{traffic.capitalize()} load:"
    for name, published in zip(_COMPARED, _PUBLISHED[traffic], strict=True):
        yield claims.random_mean(f"{start} {name} over lq-stla", published, over[name])
    words = _RANKINGS[traffic].split()
    for first, sign, second in zip(words[::2], words[1::2], words[2::2], strict=False):
        relation, differences = "equal" if sign == "=" else "cheaper", costs[first] - costs[second]
        yield paired(f"{start} {first} against {second}", differences, relation, 0.05)
    for name, saved in _SAVED.get(traffic, {}).items():
        found = policies.substitution_value(costs, name)
        yield claims.random_mean(f"{start} saving by substitution under {name}", saved, found)


def _charts(table: pd.DataFrame) -> list[Chart]:
    costs = _costs(table)
    over = excess(costs[list(_COMPARED)], costs["lq-stla"]).groupby("traffic", sort=False).mean()
    return [
        Chart("Mean cost over lq-stla", over.T, "% of cost", bars=True),
        *policies.optimum_charts(costs, "traffic"),
    ]
