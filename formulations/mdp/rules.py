"""The rules that a model keeps, so that every method reads it alike."""

import math
import numbers
from collections.abc import Iterator, Sequence

from formulations.errors import InputError
from formulations.mdp.events import INSTANT, NONE, UNLIMITED, Activity, Event, Option, Rule, Stock


def check_model(
    stocks: Sequence[Stock], events: Sequence[Event], num_products: int, num_modes: int
) -> None:
    """Refuse a model that breaks a rule, naming the place and the rule."""
    if not 1 <= num_products <= len(stocks):
        raise InputError(f"num_products is {num_products}. Give 1 to {len(stocks)}, the stocks.")
    for i, stock in enumerate(stocks):
        if not all(0 <= cost < math.inf for cost in stock[:3]):
            raise InputError(f"stock {i}: a cost is negative or not finite. Give 0 or more.")
    labels = [event.label for event in events]
    for event in events:
        if event.rule not in tuple(Rule) or labels.count(event.label) > 1:
            raise InputError(f"event {event.label!r}: give it a Rule, and a label of its own.")
        for k, option in enumerate(event.options):
            for broken in _broken_rules(option, event.rule, stocks, num_modes):
                raise InputError(f"event {event.label!r}, option {k}: {broken}.")
    _check_instants(events)


def _check_instants(events: Sequence[Event]) -> None:
    instants = [(e.label, o) for e in events for o in e.options if o.rate == INSTANT]
    deciding = {option.mode for _, option in instants}
    mixed = any(len({o.rate == INSTANT for o in event.options}) > 1 for event in events)
    for label, option in instants:
        if mixed or label != instants[0][0] or option.next_mode in deciding:
            raise InputError(
                f"event {label!r}: options that take no time must have one event to themselves, "
                "and lead to modes that have none."
            )


def _broken_rules(
    option: Option, rule: Rule, stocks: Sequence[Stock], num_modes: int
) -> Iterator[str]:
    source, target, taken = option.source, option.target, option.taken
    whole = (source, target, taken, option.source_above, option.target_below, *option[-2:])
    if not all(isinstance(n, int | numbers.Integral) and abs(n) <= UNLIMITED for n in whole):
        yield f"stocks, lots, guards and modes must be whole numbers, at most {UNLIMITED:,}"
    if option.activity not in tuple(Activity):
        yield f"the activity is {option.activity!r}. Give an Activity"
    if not option.rate > 0 or not math.isfinite(option.lump_cost):
        yield "the rate must be above 0, and the lump cost finite"
    if option.rate == INSTANT and (rule, source, target) != (Rule.CHOICE, NONE, NONE):
        yield "an option that takes no time must be a choice, and change only the mode"
    if not (NONE <= source < len(stocks) and NONE <= target < len(stocks)):
        yield f"the source and the target must be NONE or a stock from 0 to {len(stocks) - 1}"
    if source == target and (source != NONE or option.mode == option.next_mode):
        yield "it would change nothing. Give a source, a target that differs, or a next_mode"
    if taken < 0 or (taken == 0) != (source == NONE):
        yield "give a source together with `taken`, of one lot or more, or neither"
    if source == NONE and option.source_above != -UNLIMITED:
        yield "source_above needs a source"
    if target == NONE and option.target_below != UNLIMITED:
        yield "target_below needs a target"
    if option.activity == Activity.DEMAND:
        if source == NONE or target != NONE or option.mode != NONE:
            yield "a demand has a source, and neither a target nor a mode"
    elif source != NONE and stocks[source].loses_sales and option.source_above < taken - 1:
        yield f"stock {source} has no backlog. Give source_above of at least {taken - 1}"
    if rule == Rule.SHARED and not 0 < option.weight < math.inf:
        yield "in a shared event the weight must be above 0"
    modes = (option.mode, option.next_mode)
    if modes != (NONE, NONE) and not all(0 <= mode < num_modes for mode in modes):
        yield f"give both mode and next_mode, below the model's {num_modes} modes, or neither"
