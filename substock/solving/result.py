"""The result of solving a plant."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from formulations.policies.policy import Policy
from substock import text
from substock.evaluating.performance import LimitResult, Performance

if TYPE_CHECKING:
    import pandas as pd


class Status(StrEnum):
    """Why the solver stopped."""

    OPTIMAL = "optimal"  # the error is within the tolerance
    HEURISTIC = "heuristic"  # an exact answer was out of reach, or not asked for
    TIME_LIMIT = "time_limit"


@dataclass(frozen=True)
class SolverReport:
    """What the solver did. The `lp_` fields are None if no linear program was solved.

    `bellman_residual` is the most that the checked policy can lose against the best on its states.
    `lp_time_share` is the share of the time that it spends in the states of the linear program.
    """

    rounds: int = 0
    iterations: int = 0
    bellman_residual: float | None = None
    lp_solver: str | None = None
    lp_rows: int | None = None
    lp_columns: int | None = None
    lp_pivots: int | None = None
    lp_objective: float | None = None
    lp_time_share: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution(Performance):
    """The best policy found, and how exact that is.

    Attributes
    ----------
    status
        Only "optimal" claims that no policy of the chosen setting does better.
    method
        "lp", "iteration" or "heuristic".
    lower_bound
        No policy of the setting costs less: if optimal, the cost less its error, and otherwise
        the best of `bounds`.
    bounds
        Bounds on the optimal cost that were found without solving the plant, by name.
    hedging_point
        The pieces of each product at which the policy comes to rest if no demand arrives.
    base_stock, reserve
        The best levels of static production and static substitution, in pieces.
    over_optimum
        What a static setting costs more than the fully dynamic optimum, as a share of it.
    notes
        Anything else that the user should know about this answer.
    """

    status: Status
    method: str
    lower_bound: float | None
    hedging_point: Mapping[str, float]
    policy: Policy
    states: int
    seconds: float
    limits: Sequence[LimitResult] = ()
    bounds: Mapping[str, float] = field(default_factory=dict)
    solver: SolverReport = field(default_factory=SolverReport)
    production: str = "dynamic"
    substitution: str = "dynamic"
    base_stock: Mapping[str, float] | None = None
    reserve: Mapping[str, float] | None = None
    over_optimum: float | None = None
    notes: Sequence[str] = ()

    @property
    def gap(self) -> float | None:
        """How far the cost is above `lower_bound`, as a share of the cost."""
        if self.lower_bound is None:
            return None
        return max(0.0, self.average_cost - self.lower_bound) / (abs(self.average_cost) or 1.0)

    def policy_frame(self) -> "pd.DataFrame":
        """The policy, with a row for each state.

        A column for each product has its net stock in pieces, and `produce` and `convert` have the
        action. A line with changeovers adds `line` (free, making or changing over), `set_up_for`
        and `phase`. Where the policy divides its time, `split` has the shares.

        An exact policy gives the states that were solved. A heuristic gives the usual levels of
        stock, and on a large plant varies one product at a time around the median.
        """
        from substock.evaluating.policy_frame import policy_frame

        return policy_frame(self.policy, self.distributions)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        static = {
            "base_stock": self.base_stock,
            "reserve": self.reserve,
            "over_optimum": self.over_optimum,
        }
        return {
            "status": self.status.value,
            "method": self.method,
            **super().to_dict(),
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "hedging_point": dict(self.hedging_point),
            "limits": [asdict(limit) for limit in self.limits],
            "production": self.production,
            "substitution": self.substitution,
            **{key: value for key, value in static.items() if value is not None},
            "bounds": dict(self.bounds),
            "states": self.states,
            "seconds": self.seconds,
            "solver": asdict(self.solver),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"<Solution {self.status}: average cost {self.average_cost:.7g} ± {self.error:.1g}>"

    def __str__(self) -> str:
        levels = {
            "hedging_point": self.hedging_point,
            "base_stock": self.base_stock,
            "reserve": self.reserve,
        }
        columns = {
            key: [text.figure(v, 9) for v in held.values()] for key, held in levels.items() if held
        }
        lines = [self.headline(), f"Status: {self.status}. {self._route()}"]
        if self.over_optimum is not None:
            lines.append(
                f"With {self.production} production and substitution set to {self.substitution}: "
                f"{self.over_optimum:.2%} worse than the optimum."
            )
        if self.status != Status.OPTIMAL and self.lower_bound is not None:
            lines.append(
                f"No policy costs less than {text.figure(self.lower_bound, 6)}, so at most "
                f"{self.gap:.1%} of this cost can be saved."
            )
        lines += ["", self.products_table(**columns)]
        if self.wip is not None:
            lines += ["", f"Mean WIP: {text.figure(self.wip)} pieces."]
        if self.limits:
            unit = self.plant.time_unit
            rows = [(r.name, r.limit, r.value, r.price_in_words(unit)) for r in self.limits]
            lines += ["", text.table(["limit", "set at", "reached", "shadow price"], rows)]
        if self.notes:
            lines += ["", *self.notes]
        return text.printable("\n".join(lines))

    def _route(self) -> str:
        report, took = self.solver, f"{self.seconds:.2f} s"
        if self.method == "heuristic":
            return f"The policy is {self.policy.name!r}; {took}."
        route = f"Policy iteration on {self.states:,} states"
        if report.lp_solver:
            pivots = "" if report.lp_pivots is None else f", {report.lp_pivots} pivots"
            route += f", then {report.lp_solver} ({report.lp_rows:,} rows{pivots})"
        return f"{route}; {took}."
