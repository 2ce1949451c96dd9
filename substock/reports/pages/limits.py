"""Service limits and bounds in a planner's words."""

from collections.abc import Sequence

from substock.evaluating.performance import LimitResult
from substock.reports.page import Section, Table
from substock.reports.wording import number

BOUNDS = {
    "fcfs": "Base stock, first come first served",
    "rationing": "One pooled stock, rationed",
    "decomposition": "Each product on its own, at a price for the line",
}
_FLOOR = "min_fill_rate["


def limits_section(limits: Sequence[LimitResult], unit: str, unmet: Sequence[str] = ()) -> Section:
    """Each limit with its shadow price or, where there is none, whether it is met."""
    priced = any(limit.shadow_price is not None for limit in limits)
    rows = []
    for limit in limits:
        values = [number(limit.limit), number(limit.value)]
        words = "Average stock" if limit.name == "max_average_stock" else f"Conversions per {unit}"
        bound = "at most"
        if limit.name.startswith(_FLOOR):
            words, bound = f"Fill rate of {limit.name[len(_FLOOR) : -1]}", "at least"
            values = [f"{limit.limit:.2%}", f"{limit.value:.2%}"]
        last = "No" if limit.name in unmet else "Yes"
        if priced:
            last = limit.price_in_words(unit)
        rows.append([words, f"{bound} {values[0]}", values[1], last])
    caption = (
        f"The shadow price is what a slightly tighter limit adds to the cost per {unit}, for each "
        "percentage point or piece. A limit that costs nothing does not hold the policy back."
    )
    headers = ["Limit", "Set at", "Reached", "Shadow price" if priced else "Met"]
    return Section("Service limits", [Table(headers, rows, caption * priced)] if rows else [])
