"""The page of a solved plant."""

from substock.reports.page import Block, Fact, Page, Section, Table
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.pages.limits import BOUNDS, limits_section
from substock.reports.wording import accuracy, estimate, listed, margin, percent, short_names
from substock.solving.result import Solution, Status


def page(solution: Solution) -> Page:
    """The decision, the maps, the stock and the cost, and how exact they are."""
    rest, policy = solution.hedging_point, solution.policy
    levels = {"Hedging point": rest, "Base stock": solution.base_stock, "Reserve": solution.reserve}
    if solution.line:
        del levels["Hedging point"]
    decision = " ".join(
        filter(None, [_production(solution), parts.conversions_in_words(solution, policy, rest)])
    )
    plan = [parts.map_section(solution, policy, rest), parts.products_section(solution, levels)]
    if len(rest) > 3:
        plan.reverse()  # the headline cannot name every level, so their table comes first
    return Page(
        _headline(solution),
        [_worth(solution), decision],
        [
            *plan,
            limits_section(solution.limits, parts.unit_of(solution.plant)),
            *parts.outcome_sections(solution, rest),
            Section("How exact this is", _exactness(solution)),
        ],
        [*parts.facts(solution), _standing(solution)],
        "Production policy",
        inputs=plant_inputs(solution.plant),
    )


def _headline(solution: Solution) -> str:
    if runs := parts.runs_in_words(solution):
        return f"Make {runs}"
    rest = solution.hedging_point
    stocked = {name: level for name, level in rest.items() if level > 0}
    if not stocked:
        waiting = not any(product.loses_sales for product in solution.plant.products)
        return "Keep no finished stock" + ", and make to order" * waiting
    words, others = (
        f"Build stock up to {parts.targets(stocked)}",
        [n for n in rest if n not in stocked],
    )
    if not others:
        return words
    which = listed(short_names(others, 28)) if len(others) <= 2 else f"the other {len(others)}"
    return f"{words}, and keep none of {which}"


def _production(solution: Solution) -> str:
    if solution.line:
        return "A run ends when the stock calls for it: the maps show when to switch."
    words = "At these levels, the hedging point, production rests until an order comes."
    if solution.plant.wip:
        return f"{words} The maps show what to finish, when to make WIP and which orders to take."
    if solution.production == "static":
        return (
            f"{words} Until then the line shares its time among the products below their base "
            "stock, in proportion to demand."
        )
    return words + " Until then, the maps show what to make first." * (len(solution.products) > 1)


def _worth(solution: Solution) -> str:
    words = (
        f"The policy {'earns' if solution.plant.wip else 'costs'} {parts.aim_in_words(solution)}"
    )
    simple = solution.bounds.get("fcfs")
    if simple and simple - solution.average_cost > max(solution.error, 1e-3 * simple):
        saving = percent(1 - solution.average_cost / simple)
        words += f", {saving} less than base stocks refilled first come, first served"
    if solution.status != Status.OPTIMAL:
        words += ". It is the best policy found, and is not proven to be the best there is."
        if solution.gap is not None and not solution.plant.wip:
            words += f" No policy can save more than {percent(solution.gap)} of its cost."
        return words
    kept = " within the limits" * bool(solution.limits)
    if not (setting := _setting(solution)):
        return f"{words}. No policy does better{kept}."
    words += f". It is the best{' found' * _is_static(solution)} with {setting}{kept}"
    if solution.over_optimum is None:
        return f"{words}."
    if solution.over_optimum < 1e-5:
        return f"{words}, and as good as deciding freely."
    return f"{words}, and {percent(solution.over_optimum)} worse than deciding freely."


def _is_static(solution: Solution) -> bool:
    return "static" in (solution.production, solution.substitution)


def _setting(solution: Solution) -> str:
    conversions = {"static": "fixed reserves for conversions", "none": "no conversions"}
    rules = ["fixed base stocks" * (solution.production == "static")]
    return " and ".join(filter(None, [*rules, conversions.get(solution.substitution)]))


def _standing(solution: Solution) -> Fact:
    if solution.status == Status.OPTIMAL:
        error = accuracy(solution.average_cost, solution.error)
        if _setting(solution):
            return Fact("Answer", "Exact", f"for this setting, {error}")
        return Fact("Answer", "Optimal", error)
    name = "Time ran out" if solution.status == Status.TIME_LIMIT else "Heuristic"
    return Fact("Answer", name, f"{parts.aim_of(solution)[0]} known to ± {margin(solution.error)}")


def _exactness(solution: Solution) -> list[Block]:
    (aim, value), unit = parts.aim_of(solution), parts.unit_of(solution.plant)
    words = f"The {aim} is {estimate(value, solution.error)} per {unit}. "
    if solution.method == "heuristic":
        words += "The policy is a rule whose settings were tuned to this plant. "
        words += (
            f"Its cost was computed on {solution.states:,} states."
            if solution.states
            else "Its cost was simulated on fresh random numbers, and ± is a 95% interval."
        )
    else:
        words += f"Policy iteration found the policy on {solution.states:,} states"
        words += ", and a linear program confirmed it." if solution.solver.lp_solver else "."
    blocks: list[Block] = [
        words,
        *solution.notes,
        parts.ASSUMPTIONS,
    ]
    if solution.bounds:
        rows = [(BOUNDS.get(name, name), cost) for name, cost in solution.bounds.items()]
        rows = sorted([*rows, ("This policy", solution.average_cost)], key=lambda row: row[1])
        caption = "First come, first served is a rule that can be run." * (
            "fcfs" in solution.bounds
        )
        if solution.bounds.keys() - {"fcfs"}:
            caption += (
                " A pooled stock, or each product on its own, is an ideal that no policy beats."
            )
        blocks.append(Table(["Yardstick", f"Cost per {unit}"], rows, caption))
    return blocks
