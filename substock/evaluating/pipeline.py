"""`evaluate`: the long-run cost of one policy, exact or simulated."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from formulations import checks, clock
from formulations.errors import AccuracyWarning, InputError
from formulations.plant import Plant
from formulations.plant.limits import limits_of
from formulations.policies.policy import Policy
from heuristics.rules.policy import RulePolicy
from heuristics.simulation.assessment import Effort, assess
from heuristics.simulation.estimation import Assessment
from heuristics.tuned.runs.policy import RunPolicy
from substock import text
from substock.evaluating.performance import LimitResult, Performance, performance_fields
from substock.evaluating.policy_sources import PolicySource, policy_from

METHODS = ("auto", "exact", "simulation")
PRECISION = 0.005


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(Performance):
    """How one policy performs.

    Attributes
    ----------
    method
        "exact" or "simulation".
    hedging_point
        The pieces of each product at which the policy rests, if it ever does.
    fill_rate_errors
        The half-width of each fill rate's 95% interval; 0 if exact.
    states, events
        The states solved, or the events simulated. Both are 0 where a formula gives the cost.
    limits, unmet_limits
        The policy's value against each of the plant's limits, and the names of those that it
        breaks by more than the error.
    """

    policy: Policy
    method: str
    hedging_point: Mapping[str, float] | None
    fill_rate_errors: Mapping[str, float]
    states: int
    events: int
    seconds: float
    limits: Sequence[LimitResult] = ()
    unmet_limits: Sequence[str] = ()

    @property
    def name(self) -> str:
        """The policy's name."""
        return self.policy.name

    @property
    def order(self) -> Sequence[str] | None:
        """The products, first served first, if the policy has a priority order or a cycle."""
        return self.policy.order if isinstance(self.policy, RulePolicy | RunPolicy) else None

    @property
    def reorder_points(self) -> Mapping[str, float] | None:
        """For cyclic and min-max, the pieces at which a run is due. It ends at `hedging_point`."""
        return self.policy.reorder_points if isinstance(self.policy, RunPolicy) else None

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        fields = super().to_dict()
        for product in fields["products"]:
            product["fill_rate_error"] = self.fill_rate_errors[product["name"]]
        limits = [
            {"name": r.name, "limit": r.limit, "value": r.value, "met": self._meets(r)}
            for r in self.limits
        ]
        return {
            "policy": self.name,
            "method": self.method,
            **fields,
            "hedging_point": self.hedging_point and dict(self.hedging_point),
            "order": self.order and list(self.order),
            "reorder_points": self.reorder_points,
            "limits": limits,
            "states": self.states,
            "events": self.events,
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        cost = f"{self.average_cost:.7g} ± {self.error:.1g}"
        return f"<Evaluation of {self.name!r}: average cost {cost}>"

    def __str__(self) -> str:
        route = f"exact on {self.states:,} states" if self.states else "exact, by formula"
        if self.method == "simulation":
            route = f"{self.events:,} simulated events, with a 95% interval"
        lines = [self.headline(), f"Policy {self.name!r}: {route}; {self.seconds:.2f} s."]
        if self.order:
            kind = "Cycle" if self.reorder_points else "Priority order"
            lines.append(f"{kind}: {', '.join(self.order)}.")
        columns = {}
        if self.reorder_points:
            columns["due_at"] = [text.figure(x, 9) for x in self.reorder_points.values()]
        if self.hedging_point:
            top = "made_up_to" if self.reorder_points else "hedging_point"
            columns[top] = [text.figure(x, 9) for x in self.hedging_point.values()]
        lines += ["", self.products_table(**columns)]
        if self.wip is not None:
            lines += ["", f"Mean WIP: {text.figure(self.wip)} pieces."]
        if self.limits:
            rows = [
                (r.name, r.limit, r.value, "yes" if self._meets(r) else "NO") for r in self.limits
            ]
            lines += ["", text.table(["limit", "set at", "reached", "met"], rows)]
        return text.printable("\n".join(lines))

    def _meets(self, limit: LimitResult) -> bool:
        return limit.name not in self.unmet_limits


def evaluate(
    plant: Plant,
    policy: PolicySource,
    *,
    method: str = "auto",
    order: str | Sequence[str] | None = None,
    tolerance: float = 1e-7,
    precision: float = PRECISION,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Evaluation:
    """Find a policy's long-run average cost.

    Parameters
    ----------
    policy
        A policy's name, a `Policy`, a function of the stock, or the path of a saved policy or of
        a Python file that defines `decide(stock)`.
    method
        "exact", "simulation", or "auto" for exact where the states are few enough.
    order
        For a named policy with a priority order: the products' names, or an order rule.
    tolerance
        The relative error allowed in an exact figure.
    precision
        The half-width of a simulation's 95% interval, as a share of the cost.
    seed
        Simulations with one seed share their random numbers. Tuning uses others.
    time_limit
        In seconds. Without it, a simulation stops after a minute. One that is stopped returns the
        interval that it has reached, with an `AccuracyWarning`.
    threads
        By default all cores. Results do not depend on it.

    Raises
    ------
    InputError
        If the policy is unknown, does not apply to the plant, or is not stable.
    OutOfReachError
        If `method` is "exact" and the states do not fit.
    """
    started = clock.now()
    effort = checked_effort(plant, method, tolerance, precision, seed, time_limit, threads)
    chosen = policy_from(plant, policy, order, effort)
    if effort.seconds is not None:
        effort = effort._replace(seconds=max(0.0, effort.seconds - (clock.now() - started)))
    return evaluation_of(chosen, effort, started)


def checked_effort(
    plant: Plant,
    method: str,
    tolerance: float,
    precision: float,
    seed: int,
    time_limit: float | None,
    threads: int | None,
) -> Effort:
    """Check the arguments that `evaluate` and `compare` share."""
    if not isinstance(plant, Plant):
        raise InputError(
            f"plant is a {type(plant).__name__}. Give a substock.Plant, such as "
            "substock.read_plant returns."
        )
    checks.whole_number(seed, "seed")
    return Effort(
        checks.one_of(method, METHODS, "method"),
        checks.number(tolerance, "tolerance", at_least=1e-10, below=1),
        checks.number(precision, "precision", above=0, below=1),
        int(seed),
        None if time_limit is None else checks.number(time_limit, "time_limit", at_least=0),
        None if threads is None else checks.whole_number(threads, "threads", at_least=1),
    )


def evaluation_of(policy: Policy, effort: Effort, started: float) -> Evaluation:
    """Evaluate a policy on its own plant. `started` is a reading of `clock.now`."""
    plant, found = policy.plant, assess(policy, effort)
    if not found.precise:
        warnings.warn(
            f"the simulation of {policy.name!r} ran out of time at {found.average_cost:.4g} ± "
            f"{found.error:.2g}, and may not have warmed up. Give a longer time limit or a looser "
            "precision.",
            AccuracyWarning,
            stacklevel=3,
        )
    rest = None if found.rest is None else [lots * plant.lot_size for lots in found.rest.tolist()]
    limits, unmet = _limits(policy, found)
    return Evaluation(
        **performance_fields(plant, policy.model, found.measures),
        average_cost=found.average_cost,
        error=found.error,
        policy=policy,
        method="exact" if found.statistics is None else "simulation",
        hedging_point=None if rest is None else dict(zip(plant.names, rest, strict=False)),
        fill_rate_errors=dict(zip(plant.names, found.fill_rate_errors.tolist(), strict=False)),
        states=found.states,
        events=found.events,
        seconds=clock.now() - started,
        limits=limits,
        unmet_limits=unmet,
    )


def _limits(policy: Policy, found: Assessment) -> tuple[list[LimitResult], list[str]]:
    results, unmet, statistics = [], [], found.statistics
    for limit in limits_of(policy.plant, policy.model):
        usage = limit.usage(policy.model, found.measures)
        error = 0.0 if statistics is None else float(statistics.error(statistics.usage(limit)))
        if usage > limit.bound + error + 1e-5 * max(1.0, limit.bound):
            unmet.append(limit.name)
        if limit.product is None:
            results.append(LimitResult(limit.name, limit.bound, usage, None))
        else:
            floor = policy.plant.products[limit.product].min_fill_rate or 0.0
            results.append(LimitResult(limit.name, floor, 1 - usage, None))
    return results, unmet
