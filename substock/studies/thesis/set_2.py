"""Section 6.4.2.2 and appendix D: plants that vary one thing at a time."""

from collections.abc import Iterator, Sequence
from itertools import product

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import excess, side_by_side, steps
from substock.studies.thesis import plants, policies

_ROWS = ("products", "group", "level", "load")
_Design = tuple[int, float, Sequence[float], Sequence[float], Sequence[float]]


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Set 2: one thing at a time",
        "Three and four products at conversion cost 1, in six groups. The column level holds what "
        "a group varies besides the load. 1: equal holding costs (level) and unequal backorder "
        "costs. 2: the load. 3: the spread of backorder costs (level). 4: unequal holding costs "
        "and equal backorder costs (level). 5: dear products (level) among cheap ones. 6: unequal "
        "demands with equal holding costs (level). Claims are about four products.",
        policies.ACCURACY,
        list(_cases()),
        policies.COLUMNS,
        _charts,
        _claims,
    )


def _designs(count: int) -> Iterator[_Design]:
    """The group, level, demand rates, holding costs and backorder costs of each plant."""
    four = count == 4
    usual, ladder = [0.2 if four else 0.27] * count, (1, 2, 3, 4) if four else (1, 2.5, 4)
    for holding, least in product((1, 3, 5, 10), (5, 6, 7)):
        yield 1, holding, usual, [holding] * count, [least * step for step in ladder]
    for rate in (0.16, 0.18, 0.2, 0.21, 0.22) if four else (0.15, 0.18, 0.21, 0.24, 0.27):
        yield 2, 3, [rate] * count, [3] * count, [5 * step for step in ladder]
    offsets = (-3, -1, 1, 3) if four else (-2, 1, 3)
    for spread in (2, 2.25, 2.5, 2.75, 3):
        yield 3, spread, usual, [3] * count, [12.5 + spread * offset for offset in offsets]
    for backorder, rate in product((15, 18, 21), (0.2, 0.22) if four else (0.25, 0.27)):
        yield (
            4,
            backorder,
            [rate] * count,
            (5, 3, 2, 1) if four else (5, 2.5, 1),
            [backorder] * count,
        )
    clusters = [(1, 0.2), (2, 0.2), *((3, step / 100) for step in range(10, 21))]
    rates = (0.1, 0.13, 0.16, 0.18, 0.21, 0.24, 0.27)
    for dear, rate in clusters if four else product((1, 2), rates):
        cheap = count - dear
        yield 5, dear, [rate] * count, [5] * dear + [1] * cheap, [20] * dear + [10] * cheap
    units = (0.06, 0.07, 0.08, 0.085, 0.09, *[0.1] * (not four))
    for holding, unit in product((1, 5), units):
        demand = [round(unit * step, 9) for step in (ladder if four else (1, 2.5, 5))]
        yield 6, holding, demand, [holding] * count, [20] * count


def _cases() -> Iterator[Case]:
    for instance, (group, level, *columns) in enumerate([*_designs(4), *_designs(3)], start=1):
        demand, holding, backorder = columns
        plant = plants.line(demand, holding, backorder, plants.substitution_at(1.0))
        labels = {"instance": instance, "products": len(demand), "group": group, "level": level}
        yield from policies.policy_cases(
            labels | plants.described(plant), plant, policies.HEURISTICS
        )


def _costs(table: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(table, (*_ROWS, "instance"), "policy", "average_cost")


def _claims(table: pd.DataFrame) -> list[Claim]:
    costs = _costs(table)
    over = excess(costs.loc[4], costs.loc[4]["lq-stla"])
    improved = over["prio-dh"]
    simple = over[["lq-sstla", "sicost", "silevel"]]
    rules = [
        ("Group 1: lq-stla beats prio-dh", improved.loc[1]),
        ("Group 1: lq-sstla, sicost and silevel are at most 2% over lq-stla", 2 - simple.loc[1]),
        ("Group 2: lq-stla beats prio-dh up to load 0.72", improved.loc[2, 3].loc[:0.72]),
        ("Group 2: prio-dh beats lq-stla above load 0.8", -improved.loc[2, 3].loc[0.81:]),
        ("Group 3: prio-dh gains on lq-stla as the spread grows", -improved.loc[3].diff()),
        ("Group 4: prio-dh beats lq-stla", -improved.loc[4]),
        (
            "Group 4: prio-dh's lead grows with the load",
            -steps(improved.loc[4].droplevel(-1), "load"),
        ),
        ("Group 4: lq-sstla beats lq-stla", -over["lq-sstla"].loc[4]),
        ("Group 4: sicost and silevel cost more than lq-stla", over[["sicost", "silevel"]].loc[4]),
        (
            "Group 5: prio-dh gains on lq-stla with each dear product",
            -improved.loc[5].xs(0.8, level="load").diff(),
        ),
        ("Group 5: prio-dh beats lq-stla at loads 0.52 to 0.6", -improved.loc[5, 3].loc[0.52:0.6]),
        ("lq-btla is within 2% of lq-stla", 2 - over["lq-btla"].abs()),
        (
            "sicost is within 2% of silevel",
            2 - excess(costs["sicost"], costs["silevel"]).loc[4].abs(),
        ),
    ]
    uneven = improved.loc[6].groupby("level").mean()
    return [
        *(claims.holds(statement, margin, MOSTLY) for statement, margin in rules),
        claims.figure("Group 6: prio-dh over lq-stla at holding cost 1", 10, uneven[1], 2),
        claims.figure("Group 6: prio-dh over lq-stla at holding cost 5", 0.2, uneven[5], 2),
        policies.bounds_claim(costs),
        claims.not_checkable(
            "Group 6: more uneven demands at load 0.7", "no trend", "demands not given"
        ),
    ]


def _charts(table: pd.DataFrame) -> list[Chart]:
    costs = _costs(table)
    over = excess(costs[["prio-dh", "lq-sstla", "sicost"]], costs["lq-stla"])
    return [
        *(
            Chart(
                f"Mean cost over lq-stla: {count} products",
                over.loc[count].groupby("group").mean(),
                "% of cost",
                bars=True,
            )
            for count in (4, 3)
        ),
        *policies.optimum_charts(costs, "products"),
    ]
