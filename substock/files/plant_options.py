"""Options that replace a plant file's values, without changing its meaning unnoticed."""

import math
import warnings
from dataclasses import replace
from typing import Any

from formulations import checks
from formulations.errors import DataWarning, InputError
from formulations.plant import Product, Substitution


def set_lot_size(arguments: dict[str, Any], lot_size: float) -> None:
    """Replace the lot size among the arguments of `Plant`. Orders keep their size in pieces."""
    new = checks.number(lot_size, "--lot-size", above=0)
    if "lot_size" in arguments:
        old = checks.number(arguments["lot_size"], "lot_size", above=0)
        arguments["products"] = [_in_new_lots(item, old, new) for item in arguments["products"]]
    elif new != 1 and any(product.order_sizes for product in arguments["products"]):
        warnings.warn(
            f"the plant has order_sizes but no lot_size, so they now count lots of {new:g} "
            "pieces. If they count pieces, give lot_size as 1 in the file.",
            DataWarning,
            stacklevel=3,
        )
    arguments["lot_size"] = new


def _in_new_lots(product: Product, old: float, new: float) -> Product:
    if product.order_sizes is None or old == new:
        return product
    sizes: dict[int, float] = {}
    for lots, chance in product.order_sizes.items():
        count = lots * old / new
        if not math.isfinite(count) or not math.isclose(count, round(count), rel_tol=1e-9):
            raise InputError(
                f"product {product.name!r}: order_sizes counts lots of {old:g}, and its order of "
                f"{lots * old:g} pieces is not a whole number of lots of {new:g}. Give a "
                "--lot-size that divides every order, or restate order_sizes in the new lots."
            )
        sizes[round(count)] = chance
    return replace(product, order_sizes=sizes)


def set_substitution(arguments: dict[str, Any], rate: float | None, cost: float | None) -> None:
    """Replace the rate and cost for all pairs. Single conversions keep their own values."""
    pairs = arguments["conversions"]
    for key, value in (("rate", rate), ("cost", cost)):
        if value is None:
            continue
        value = checks.number(value, f"--substitution-{key}", at_least=0)
        changes: dict[str, Any] = {key: value}
        arguments["substitution"] = replace(
            arguments.get("substitution") or Substitution(), **changes
        )
        if kept := [pair for pair in pairs if getattr(pair, key) not in (None, value)]:
            warnings.warn(
                f"--substitution-{key} does not apply to conversions with a {key} of their own, "
                f"such as {kept[0].source!r} to {kept[0].target!r} ({len(kept)} in all). Remove "
                f"their {key} if it should.",
                DataWarning,
                stacklevel=3,
            )
    if rate == 0:
        arguments["conversions"] = [replace(pair, rate=pair.rate or 0) for pair in pairs]
    elif cost is not None and not arguments["substitution"].rate and not pairs:
        raise InputError(
            "--substitution-cost has no effect, because no conversion has a rate. Add "
            "--substitution-rate, in pieces converted per time unit."
        )
