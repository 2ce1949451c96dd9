"""Section 3.3: static against dynamic production and substitution, with two products."""

from itertools import product

import pandas as pd

from substock.studies import claims
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart
from substock.studies.claims import MOSTLY, Claim
from substock.studies.frames import means, saving, side_by_side, steps
from substock.studies.thesis import plants

_TOLERANCE = 1e-4
_FACTORS = ("part", "demand_rate_1", "holding_cost", "backorder_cost")
_SETTINGS = tuple(product(("dynamic", "static"), ("dynamic", "static", "none")))
_RATES = tuple(step / 20 for step in range(1, 9))
_BACKORDER_COSTS = (35.0, 80.0, 125.0)


def build(name: str) -> Study:
    """The study."""
    return Study(
        name,
        "Static against dynamic decisions",
        "Two products under six settings, each named by its production and its substitution. The "
        "parts are equal demands (72 plants), unequal demands that sum to 0.8 (24), and equal "
        "demands with hard conversions, at rate 1 and cost 75 in place of 10 and 15 (24). Savings "
        "with equal demands are means over holding costs 1, 3 and 5, as in the thesis's figure "
        "3.2; all others are at holding cost 3.",
        f"Costs are exact to a relative {_TOLERANCE:g}. Static levels come from a pattern search.",
        _cases(),
        ("status", "average_cost", "error", "on_hand", "backorders", "converted"),
        _charts,
        _claims,
    )


def _cases() -> list[Case]:
    grid = [
        *product(["equal"], _RATES, (1.0, 3.0, 5.0), _BACKORDER_COSTS),
        *product(["unequal", "hard"], _RATES, [3.0], _BACKORDER_COSTS),
    ]
    cases = []
    for instance, levels in enumerate(grid, start=1):
        part, rate, holding, backorder = levels
        demand = (rate, round(0.8 - rate, 9) if part == "unequal" else rate)
        easy = part != "hard"
        conversion = plants.substitution_at(15.0, 10.0) if easy else plants.substitution_at(75.0, 1)
        plant = plants.line(demand, [holding] * 2, [backorder] * 2, conversion)
        labels = {"instance": instance, **dict(zip(_FACTORS, levels, strict=True))}
        for production, substitution in _SETTINGS:
            cases.append(
                plants.solved(
                    labels
                    | {"demand_rate_2": demand[1], "setting": f"{production}/{substitution}"},
                    plant if substitution != "none" else plant.without_conversions(),
                    _TOLERANCE,
                    slow=sum(demand) > 0.5,
                    production=production,
                    substitution="static" if substitution == "static" else "dynamic",
                )
            )
    return cases


def _savings(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What substitution saves under each production, and dynamic production under each of those."""
    cost = side_by_side(table, _FACTORS, "setting", "average_cost")
    by_substitution = {
        kind: saving(cost[f"{kind}/dynamic"], cost[f"{kind}/none"])
        for kind in ("dynamic", "static")
    }
    by_production = {
        kind: saving(cost[f"dynamic/{kind}"], cost[f"static/{kind}"])
        for kind in ("dynamic", "static", "none")
    }
    others = [factor for factor in _FACTORS if factor != "holding_cost"]
    return (
        pd.DataFrame(by_substitution).groupby(others).mean(),
        pd.DataFrame(by_production).xs(3.0, level="holding_cost"),
    )


def _claims(table: pd.DataFrame) -> list[Claim]:
    substitution, production = _savings(table)
    equal, unequal = substitution.loc["equal"], substitution.loc["unequal"]
    easy, hard = production.loc["equal"], production.loc["hard"]
    converting, noise = ["dynamic", "static"], 200 * _TOLERANCE
    largest = [
        ("substitution, dynamic production, equal demands", 18, equal["dynamic"]),
        ("substitution, dynamic production, unequal demands", 2, unequal["dynamic"]),
        ("substitution, static production, equal demands", 25, equal["static"]),
        ("substitution, static production, unequal demands", 28, unequal["static"]),
        ("dynamic production, no substitution", 24, easy["none"]),
        ("dynamic production, easy substitution", 6, easy[converting].max()),
        ("dynamic production, hard substitution", 14, hard[converting].max()),
    ]
    rules = [
        ("Substitution saves more under static production", equal["static"] - equal["dynamic"]),
        ("Substitution saves more at a higher backorder cost", steps(equal, "backorder_cost")),
        (
            "Dynamic production saves most without substitution",
            easy["none"] - easy[converting].max(axis=1),
        ),
    ]
    peaks = [
        ("Substitution under dynamic production, equal demands", equal["dynamic"], 0.05, 0.15),
        ("Substitution under static production, equal demands", equal["static"], 0.3, 0.4),
        ("Substitution under dynamic production, unequal demands", unequal["dynamic"], 0.05, 0.1),
        ("Substitution under static production, unequal demands", unequal["static"], 0.35, 0.4),
        ("Dynamic production without substitution", easy["none"], 0.3, 0.4),
        ("Dynamic production with easy substitution", easy["dynamic"], 0.15, 0.3),
    ]
    return [
        *(claims.figure(f"Largest saving by {what}", at, s.max(), 1) for what, at, s in largest),
        *(claims.holds(statement, margin + noise, MOSTLY) for statement, margin in rules),
        claims.holds(
            "Dynamic production saves the same, to a point, under either substitution",
            1 - (easy["dynamic"] - easy["static"]).abs(),
            MOSTLY,
        ),
        *(
            claims.peak(
                f"{what}: the first demand rate at which it saves most",
                saved.groupby("demand_rate_1").mean(),
                *span,
            )
            for what, saved, *span in peaks
        ),
    ]


def _charts(table: pd.DataFrame) -> list[Chart]:
    substitution, production = _savings(table)
    return [
        *(
            Chart(
                f"Saving by substitution: {kind} production, {part} demands",
                means(substitution.loc[part][kind], "demand_rate_1", "backorder_cost"),
                "% of cost",
            )
            for part, kind in product(("equal", "unequal"), ("dynamic", "static"))
        ),
        *(
            Chart(
                f"Saving by dynamic production: {conversions} conversions",
                production.loc[part]
                .groupby("demand_rate_1")
                .mean()
                .rename_axis(columns="substitution"),
                "% of cost",
            )
            for part, conversions in (("equal", "easy"), ("hard", "hard"))
        ),
    ]
