"""A policy for `packaging_line.toml`: make the product that is furthest below its target.

substock evaluate examples/packaging_line.toml --policy examples/own_policy.py
"""

TARGETS = {"P001": 0, "P005": 1000, "P006": 1000}  # pieces


def decide(stock: dict[str, float]) -> str | None:
    """The product to make, or None to leave the line idle."""
    name = max(TARGETS, key=lambda name: TARGETS[name] - stock[name])
    return name if stock[name] < TARGETS[name] else None
