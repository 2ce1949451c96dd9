"""The page of one evaluated policy."""

from substock.evaluating.pipeline import Evaluation
from substock.reports.page import Fact, Page, Section
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.pages.limits import limits_section
from substock.reports.wording import accuracy, estimate, listed, margin, quoted, short_names

_MOST_NAMED = 6


def page(evaluation: Evaluation) -> Page:
    """What the policy costs, what it does, and how exact that is."""
    rest, policy, plant = evaluation.hedging_point, evaluation.policy, evaluation.plant
    (aim, value), unit = parts.aim_of(evaluation), parts.unit_of(plant)
    verb = "earns" if plant.wip else "costs"
    standing = Fact("Figures", "Exact", accuracy(value, evaluation.error))
    how = f"on {evaluation.states:,} states" if evaluation.states else "by a formula"
    how = f"It was computed {how}."
    if evaluation.method == "simulation":
        standing = Fact("Figures", "Simulated", f"{aim} known to ± {margin(evaluation.error)}")
        how = f"It comes from {evaluation.events:,} simulated events, and ± is a 95% interval."
    exactness = f"The {aim} is {estimate(value, evaluation.error)} per {unit}. {how}"
    levels = {"Hedging point": None if evaluation.line else rest}
    if evaluation.reorder_points:
        levels = {"Due at": evaluation.reorder_points, "Made up to": rest}
    return Page(
        f"The policy {quoted(evaluation.name)} {verb} {parts.aim_in_words(evaluation)}",
        [_behaviour(evaluation), _caution(evaluation)],
        [
            parts.map_section(evaluation, policy, rest),
            parts.products_section(evaluation, levels),
            limits_section(evaluation.limits, unit, evaluation.unmet_limits),
            *parts.outcome_sections(evaluation, rest),
            Section("How exact this is", [exactness, parts.ASSUMPTIONS]),
        ],
        [*parts.facts(evaluation), standing],
        "One policy",
        inputs=plant_inputs(plant),
    )


def _behaviour(evaluation: Evaluation) -> str:
    rest, words = evaluation.hedging_point, ["It never comes to rest at one stock level."]
    if rest:
        words = [f"It builds stock up to {parts.targets(rest)}, its hedging point, and then rests."]
    if runs := parts.runs_in_words(evaluation):
        words = [f"It makes {runs}."]
    if evaluation.order and 1 < len(evaluation.order) <= _MOST_NAMED:
        kind = "cycle" if evaluation.reorder_points else "order of priority"
        words.append(f"Its {kind} is {listed(short_names(evaluation.order, 28))}.")
    return " ".join([*words, parts.conversions_in_words(evaluation, evaluation.policy, rest)])


def _caution(evaluation: Evaluation) -> str:
    broken = f"It breaks {len(evaluation.unmet_limits)} of the plant's service limits. "
    return broken * bool(evaluation.unmet_limits) + (
        "This page values the policy as given; it does not say whether another would do better."
    )
