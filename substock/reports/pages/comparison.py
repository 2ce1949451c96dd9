"""The page of a comparison of policies."""

from collections.abc import Sequence

from substock.comparing.descriptions import description_of
from substock.comparing.result import Comparison, Result, are_tied, meets_limits, name_of
from substock.evaluating.pipeline import Evaluation
from substock.reports.charts.bars import stacked_bars
from substock.reports.charts.comparison import Entry, ranking
from substock.reports.charts.stock import PARTS
from substock.reports.page import Block, Chart, Fact, Page, Section, Table
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.pages.limits import BOUNDS
from substock.reports.wording import accuracy, listed, margin, number, percent, quoted

_MOST_SPLIT = 8


def page(comparison: Comparison) -> Page:
    """Which policy to use, how the others fare, and what the best one does."""
    results = comparison.results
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
            Section("The policies, each in a line", [_descriptions(results)]),
            Section(f"What {_title(best)} does", maps.blocks),
            parts.products_section(
                best, {"Hedging point": None if best.line else best.hedging_point}
            ),
            *parts.outcome_sections(best, best.hedging_point),
            *rest,
        ],
        [*parts.facts(best), *_savings(comparison)],
        "Policies compared",
        plant_inputs(comparison.plant),
    )


def _title(result: Result) -> str:
    return quoted(result.name) if isinstance(result, Evaluation) else "the optimal policy"


def _lower_bound(comparison: Comparison) -> float | None:
    return max((b.value for b in comparison.bounds if b.kind == "lower"), default=None)


def _over(result: Result, best: Result) -> float:
    return (result.average_cost - best.average_cost) / (abs(best.average_cost) or 1.0)


def _headline(comparison: Comparison, best: Result) -> str:
    if not meets_limits(best):
        return "None of these policies meets the service limits"
    verb = "earns" if best.plant.wip else "costs"
    return f"Use {_title(best)}, which {verb} {parts.aim_in_words(best)}"


def _lead(comparison: Comparison, best: Result) -> list[str]:
    rivals = [e for e in comparison.policies if e is not best and not e.unmet_limits]
    words = []
    subject = "It" if meets_limits(best) else f"The cheapest is {_title(best)}, which"
    if runs := parts.runs_in_words(best):
        words.append(f"{subject} makes {runs}.")
    elif best.hedging_point:
        words.append(f"{subject} builds stock up to {parts.targets(best.hedging_point)}.")
    if rivals and are_tied(rivals[0], best):
        words.append(f"Within the errors, {_title(rivals[0])} does as well.")
    elif rivals:
        words.append(f"Next is {_title(rivals[0])}, {percent(_over(rivals[0], best))} worse.")
    if len(rivals) > 1 and not are_tied(rivals[-1], best):
        words.append(f"Last is {_title(rivals[-1])}, {percent(_over(rivals[-1], best))} worse.")
    if broken := sum(bool(e.unmet_limits) for e in comparison.policies):
        words.append(f"A service limit is broken by {broken} of the policies.")
    proof = (
        f"The optimum is exact, {accuracy(best.average_cost, best.error)}: no policy does better."
    )
    if comparison.optimum is None:
        proof = "The optimum was not computed, so a better policy may exist."
        if (bound := _lower_bound(comparison)) and meets_limits(best):
            saving = percent(max(0.0, 1 - bound / best.average_cost))
            proof += f" It could save at most {saving}, as none costs less than {number(bound)}."
    return [*filter(None, [" ".join(comparison.savings())]), " ".join(words), proof]


def _charts(comparison: Comparison, results: Sequence[Result]) -> list[Block]:
    unit, aim = parts.unit_of(comparison.plant), parts.aim_of(results[0])[0]
    entries = [Entry(name_of(r), parts.aim_of(r)[1], r.error, meets_limits(r)) for r in results]
    figure = ranking(entries, f"{aim.capitalize()} per {unit}", _lower_bound(comparison))
    simulated = any(result.method == "simulation" for result in results)
    shown = results[:_MOST_SPLIT]
    kinds = [k for k in PARTS if any(result.costs.get(k) for result in shown)] or ["holding"]
    split = stacked_bars(
        "What their costs are made of",
        [name_of(result) for result in shown],
        {PARTS[kind][0]: [result.costs.get(kind, 0.0) for result in shown] for kind in kinds},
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
            name_of(result) + " (breaks a limit)" * (not meets_limits(result)),
            number(parts.aim_of(result)[1], 5),
            ""
            if result is best
            else "a tie"
            if are_tied(result, best)
            else percent(_over(result, best)),
            percent(parts.fill_rate(result)),
            f"± {margin(result.error)}" if result.method == "simulation" else "exact",
        ]
        for result in results
    ]
    aim = f"{parts.aim_of(best)[0].capitalize()} per {parts.unit_of(best.plant)}"
    return Table(["Policy", aim, "Worse by", "Fill rate", "Accuracy"], rows)


def _savings(comparison: Comparison) -> list[Fact]:
    share = comparison.conversion_saving
    return (
        [] if share is None else [Fact("Conversions save", percent(max(share, 0.0)), "of the cost")]
    )


def _descriptions(results: Sequence[Result]) -> Table:
    rows = [[name_of(result), description_of(name_of(result))] for result in results]
    return Table(["Policy", "What it does"], rows, text_columns=2)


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
