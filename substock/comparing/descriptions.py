"""Each named policy in a line, in a planner's words."""

# What plants use today, which a better policy is held against.
USUAL_RULES = {
    "fcfs": "a base stock refilled first come, first served",
    "min-max": "the usual rule with its best levels",
    "cyclic": "a fixed cycle with its best levels",
}
_LOOK_AHEAD = "Makes and converts what looks most needed"
_DESCRIPTIONS = {
    "optimal": "The best action for every stock level, found exactly",
    "tuned": "Makes what is most urgent, with levels and weights tuned by simulation",
    "cyclic": "Visits the products in a fixed order, skips those with enough, fills up the others",
    "min-max": "Of the products below their minimum, fills up the one that will run out first",
    "fcfs": "Keeps a fixed stock of each product, and replaces sales in the order that they came",
    "priority": "Keeps a fixed stock of each product, and refills them in a fixed order of rank",
    "prio-dh": "Starts from a fixed order of rank, and departs from it or converts where that pays",
    "lq-stla": f"{_LOOK_AHEAD} one lot from now",
    "lq-sstla": f"{_LOOK_AHEAD} when the next lot or conversion is done",
    "lq-btla": f"{_LOOK_AHEAD} when the line would have caught up",
    "prio-lq": f"{_LOOK_AHEAD} one lot from now, with the stock levels of a fixed order of rank",
    "randomized": f"{_LOOK_AHEAD} if the line were shared out in proportion to demand",
    "sicost": "Serves the dearest backorder first, converting into it from every other stock",
    "silevel": "Serves the dearest backorder first, converting into it from the largest stock",
}
_VARIANTS = {
    "-one-way": "but converts only into products of lower rank",
    "-no-substitution": "but converts nothing",
}


def description_of(name: str) -> str:
    """What the policy of this name does. Any other name is that of a user's own."""
    for ending, change in _VARIANTS.items():
        if name.endswith(ending) and name.removesuffix(ending) in _DESCRIPTIONS:
            return f"As {name.removesuffix(ending)}, {change}."
    return _DESCRIPTIONS.get(name, "Your own policy") + "."
