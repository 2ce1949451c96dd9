"""The arguments of a solve, checked."""

from dataclasses import dataclass

from formulations import checks
from formulations.errors import InputError
from formulations.plant import Plant
from formulations.plant.limits import check_capacity

LOOSEST_TOLERANCE = 0.1
_WIDEST_RATES = 1e9  # a slow product's bias then swamps a fast one's in 16 digits


@dataclass(frozen=True)
class Settings:
    """See `substock.solve`."""

    method: str = "auto"
    tolerance: float = 1e-6
    time_limit: float | None = None
    production: str = "dynamic"
    substitution: str = "dynamic"
    solver: str = "highs"
    threads: int | None = None
    seed: int = 0
    max_states: int | None = None

    def __post_init__(self) -> None:
        checks.one_of(self.method, ("auto", "lp", "iteration", "heuristic"), "method")
        checks.one_of(self.production, ("dynamic", "static"), "production")
        checks.one_of(self.substitution, ("dynamic", "static", "none"), "substitution")
        checks.number(self.tolerance, "tolerance", at_least=1e-10, at_most=LOOSEST_TOLERANCE)
        checks.whole_number(self.seed, "seed")
        if self.time_limit is not None:
            checks.number(self.time_limit, "time_limit", above=0)
        for key, least in (("threads", 1), ("max_states", 100)):
            if getattr(self, key) is not None:
                object.__setattr__(
                    self, key, checks.whole_number(getattr(self, key), key, at_least=least)
                )
        if checks.name(self.solver, "solver").lower() == "highs":
            object.__setattr__(self, "solver", "highs")
        elif self.method in ("iteration", "heuristic"):
            raise InputError(
                f"the method {self.method!r} uses no solver. Leave it out, or use 'lp'."
            )
        else:
            from linear_programs.solvers import find_solver

            find_solver(self.solver)
        if self.method == "heuristic" and self.is_static:
            raise InputError("the method 'heuristic' has no static setting. Use another method.")

    @property
    def is_static(self) -> bool:
        """Whether any decision follows a static rule."""
        return "static" in (self.production, self.substitution)

    def applied_to(self, plant: Plant) -> Plant:
        """The plant that these settings solve, once it is clear that they suit it."""
        if not isinstance(plant, Plant):
            raise InputError(
                f"expected a substock.Plant, not {type(plant).__name__}. "
                "Read a file with substock.read_plant."
            )
        if plant.wip and (self.production == "static" or self.method == "heuristic"):
            what = "static production" if self.production == "static" else "the method 'heuristic'"
            raise InputError(
                f"{what} is not defined for a plant with a wip table. Leave the option out."
            )
        plant = plant.without_conversions() if self.substitution == "none" else plant
        check_capacity(plant)
        _check_time_scales(plant)
        return plant


def fewer_states(tolerance: float) -> str:
    """What the user can do about a plant that needs too many states."""
    if tolerance >= LOOSEST_TOLERANCE:
        return "Larger lots need fewer states."
    return "A looser tolerance or larger lots need fewer states."


def _check_time_scales(plant: Plant) -> None:
    rates = {
        product.name: product.production_rate
        for product in plant.products
        if product.production_rate and product.demand_rate > product.production_rate / _WIDEST_RATES
    }
    if rates and max(rates.values()) > _WIDEST_RATES * min(rates.values()):
        slow, *_, fast = sorted(rates, key=rates.__getitem__)
        raise InputError(
            f"the production rates are too far apart to compute with: {rates[slow]:g} for {slow!r} "
            f"and {rates[fast]:g} for {fast!r}. Check their units, or count the faster product in "
            f"larger pieces, so that the rates differ by less than {_WIDEST_RATES:,.0f} times."
        )
