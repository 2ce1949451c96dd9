"""The page of a comparison of policies."""

import math
from collections.abc import Sequence

from substock.comparing.pipeline import Comparison
from substock.evaluating.pipeline import Evaluation
from substock.reports.charts.bars import stacked_bars
from substock.reports.charts.comparison import Entry, ranking
from substock.reports.charts.stock import PARTS
from substock.reports.page import Block, Chart, Fact, Page, Section, Table
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.pages.limits import BOUNDS
from substock.reports.wording import accuracy, listed, margin, number, percent, quoted
from substock.solving.result import Solution

_MOST_SPLIT = 8
Result = Solution | Evaluation


def page(comparison: Comparison) -> Page:
    """Which policy to use, how the others fare, and what the best one does."""
    results: list[Result] = [*filter(None, [comparison.optimum]), *comparison.policies]
    rest = [_bounds(comparison), _left_out(comparison)]
    if not results:
        lead = "None of the policies asked for applies to this plant."
        return Page("No policy could be valued", lead, rest, topic="Policies compared")
    best = results[0]
    maps = parts.map_section(best, best.policy, best.hedging_point)
    return Page(
        _headline(comparison, best),
        _lead(comparison, best),
        [
            Section("Side by side", [*_charts(comparison, results), _table(results)]),
            Section(f"What {_title(best)} does", maps.blocks),
            parts.products_section(best, {"Hedging point": best.hedging_point}),
            *parts.outcome_sections(best, best.hedging_point),
            *rest,
        ],
        [*parts.facts(best), Fact("Policies", str(len(results)), "compared")],
        "Policies compared",
        plant_inputs(comparison.plant),
    )


def _name(result: Result) -> str:
    return result.name if isinstance(result, Evaluation) else "optimal"


def _title(result: Result) -> str:
    return quoted(result.name) if isinstance(result, Evaluation) else "the optimal policy"


def _meets_limits(result: Result) -> bool:
    return not (isinstance(result, Evaluation) and result.unmet_limits)


def _lower_bound(comparison: Comparison) -> float | None:
    return max((b.value for b in comparison.bounds if b.kind == "lower"), default=None)


def _over(result: Result, best: Result) -> float:
    return (result.average_cost - best.average_cost) / (abs(best.average_cost) or 1.0)


def _tied(one: Result, other: Result) -> bool:
    return abs(one.average_cost - other.average_cost) <= math.hypot(one.error, other.error)


def _headline(comparison: Comparison, best: Result) -> str:
    if not _meets_limits(best):
        return "None of these policies meets the service limits"
    verb, unit = "earns" if best.plant.wip else "costs", parts.unit_of(comparison.plant)
    return f"Use {_title(best)}, which {verb} {parts.aim_figure(best)} per {unit}"


def _lead(comparison: Comparison, best: Result) -> list[str]:
    rivals = [e for e in comparison.policies if e is not best and not e.unmet_limits]
    words = []
    if best.hedging_point:
        subject = "It" if _meets_limits(best) else f"The cheapest is {_title(best)}, which"
        words.append(f"{subject} builds stock up to {parts.targets(best.hedging_point)}.")
    if rivals and _tied(rivals[0], best):
        words.append(f"Within the errors, {_title(rivals[0])} does as well.")
    elif rivals:
        words.append(f"Next is {_title(rivals[0])}, {percent(_over(rivals[0], best))} worse.")
    if len(rivals) > 1 and not _tied(rivals[-1], best):
        words.append(f"Last is {_title(rivals[-1])}, {percent(_over(rivals[-1], best))} worse.")
    if broken := sum(bool(e.unmet_limits) for e in comparison.policies):
        words.append(f"A service limit is broken by {broken} of the policies.")
    proof = (
        f"The optimum is exact, {accuracy(best.average_cost, best.error)}: no policy does better."
    )
    if comparison.optimum is None:
        proof = "The optimum was not computed, so a better policy may exist."
        if (bound := _lower_bound(comparison)) and _meets_limits(best):
            saving = percent(max(0.0, 1 - bound / best.average_cost))
            proof += f" It could save at most {saving}, as none costs less than {number(bound)}."
    return [" ".join(words), proof]


def _charts(comparison: Comparison, results: Sequence[Result]) -> list[Block]:
    unit, aim = parts.unit_of(comparison.plant), parts.aim_of(results[0])[0]
    entries = [Entry(_name(r), parts.aim_of(r)[1], r.error, _meets_limits(r)) for r in results]
    figure = ranking(entries, f"{aim.capitalize()} per {unit}", _lower_bound(comparison))
    simulated = any(result.method == "simulation" for result in results)
    shown = results[:_MOST_SPLIT]
    kinds = [k for k in PARTS if any(result.costs.get(k) for result in shown)] or ["holding"]
    split = stacked_bars(
        "What their costs are made of",
        [_name(result) for result in shown],
        {PARTS[kind][0]: [result.costs[kind] for result in shown] for kind in kinds},
        f"Cost per {unit}",
        [PARTS[kind][1] for kind in kinds],
        width=24,
    )
    return [
        Chart(
            figure, "A line through a dot is a simulation's 95% interval." * simulated, "comparison"
        ),
        Chart(split, f"The best {_MOST_SPLIT}." * (len(results) > _MOST_SPLIT), "cost_by_policy"),
    ]


def _table(results: Sequence[Result]) -> Table:
    best = results[0]
    rows = [
        [
            _name(result) + " (breaks a limit)" * (not _meets_limits(result)),
            number(parts.aim_of(result)[1], 5),
            ""
            if result is best
            else "a tie"
            if _tied(result, best)
            else percent(_over(result, best)),
            percent(parts.fill_rate(result)),
            f"± {margin(result.error)}" if result.method == "simulation" else "exact",
        ]
        for result in results
    ]
    aim = f"{parts.aim_of(best)[0].capitalize()} per {parts.unit_of(best.plant)}"
    return Table(["Policy", aim, "Worse by", "Fill rate", "Accuracy"], rows)


def _bounds(comparison: Comparison) -> Section:
    rows = [
        [BOUNDS.get(b.name, b.name), "at least" if b.kind == "lower" else "at most", b.value]
        for b in comparison.bounds
    ]
    headers = ["From", "The optimum costs", f"Per {parts.unit_of(comparison.plant)}"]
    return Section("Bounds on the optimum", [Table(headers, rows)] if rows else [])


def _left_out(comparison: Comparison) -> Section:
    by_reason: dict[str, list[str]] = {}
    for name, reason in comparison.skipped.items():
        by_reason.setdefault(reason, []).append(name)
    return Section("Left out", [f"{listed(names)}: {why}." for why, names in by_reason.items()])
