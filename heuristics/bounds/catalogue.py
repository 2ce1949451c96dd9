"""The bounds that hold for a plant, and the reasons why the others do not."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from formulations.plant import Plant
from formulations.plant.stability import backlogged_demand, direct_load, stable_load
from heuristics.bounds import conditions
from heuristics.bounds.fcfs import fcfs_cost
from heuristics.bounds.rationing import rationing_cost

Kind = Literal["lower", "upper"]
_SURELY_STABLE = 0.999  # a load that needs no closer look


@dataclass(frozen=True)
class Bound:
    """A bound on the optimal cost per time unit, in the plant's own units."""

    name: str
    kind: Kind
    value: float


class _Method(NamedTuple):
    name: str
    kind: Kind
    objection: Callable[[Plant], str | None]
    value: Callable[[Plant], float]
    quick: bool = True


def _decomposition_cost(plant: Plant) -> float:
    from heuristics.bounds.decomposition import decomposition_cost  # loads Numba and SciPy

    return decomposition_cost(plant)


def _changeover_cost(plant: Plant) -> float:
    from heuristics.bounds.changeovers import changeover_cost  # loads Numba and SciPy

    return changeover_cost(plant)


_METHODS = (
    _Method("fcfs", "upper", conditions.against_fcfs, fcfs_cost),
    _Method("rationing", "lower", conditions.against_rationing, rationing_cost),
    _Method("decomposition", "lower", conditions.against_decomposition, _decomposition_cost, False),
)
_CHANGEOVERS = _Method("changeovers", "lower", lambda _: None, _changeover_cost, False)


def _methods_for(plant: Plant) -> tuple[_Method, ...]:
    return (*_METHODS, _CHANGEOVERS) if plant.has_changeovers else _METHODS


def bounds_of(plant: Plant, *, quick: bool = False) -> list[Bound]:
    """Every bound that holds for the plant. With `quick`, only those in closed form.

    Raises
    ------
    UnstablePlantError
        If no policy keeps up with demand.
    """
    if direct_load(plant, backlogged_demand(plant)) > _SURELY_STABLE:
        stable_load(plant)
    demanded = conditions.demanded_products(plant)
    return [
        Bound(method.name, method.kind, method.value(plant) if demanded else 0.0)
        for method in _methods_for(plant)
        if (method.quick or not quick) and method.objection(plant) is None
    ]


def bounds_left_out(plant: Plant) -> dict[str, str]:
    """The reason, by name, for each bound that does not hold for the plant."""
    reasons = {method.name: method.objection(plant) for method in _methods_for(plant)}
    return {name: reason for name, reason in reasons.items() if reason}
