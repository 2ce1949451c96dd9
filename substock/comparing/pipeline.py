"""`compare`: every policy of a plant side by side, with the bounds and the optimum."""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from formulations import checks
from formulations.errors import InfeasibleLimitsError, InputError, OutOfReachError, SolverError
from formulations.plant import Plant
from formulations.plant.events import build_model
from formulations.policies.policy import Policy
from heuristics import tuned
from heuristics.bounds import Bound, bounds_of
from heuristics.rules.catalogue import RULE_NAMES, rule_policy, unmet_condition
from heuristics.simulation.assessment import Effort, states_needed
from substock import text
from substock.evaluating.pipeline import Evaluation, checked_effort, evaluation_of
from substock.evaluating.policy_sources import POLICY_NAMES, PolicySource, is_name, policy_from
from substock.solving.result import Solution, Status

if TYPE_CHECKING:
    import pandas as pd

_LOG = logging.getLogger("substock")
_MOST_STATES = 150_000  # for each of some twenty policies
_HOPELESS_STATES = 1e9
_OPTIMUM_SECONDS = 20.0


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(text.Summary):
    """The policies of one plant.

    Attributes
    ----------
    policies
        Cheapest first, and those that break a limit last.
    optimum
        The optimal solution, or None if it is out of reach.
    skipped
        The reason, by name, for each policy that is left out, "optimal" among them.
    bounds
        The bounds on the optimal cost that hold for the plant.
    """

    plant: Plant
    policies: Sequence[Evaluation]
    optimum: Solution | None
    skipped: Mapping[str, str]
    bounds: Sequence[Bound]
    seconds: float

    def __getitem__(self, name: str) -> Evaluation:
        by_name = {evaluation.name: evaluation for evaluation in self.policies}
        if name in self.skipped:
            raise InputError(f"policy {name!r} was left out: {self.skipped[name]}.")
        return by_name[checks.one_of(name, by_name, "policy")]

    def policies_frame(self) -> "pd.DataFrame":
        """The optimum and the policies, indexed by name."""
        import pandas as pd

        columns = ["name", "average_cost", "error", "over_best", "method", "meets_limits"]
        return pd.DataFrame(self._rows(), columns=columns).set_index("name")

    def bounds_frame(self) -> "pd.DataFrame":
        """The bounds, indexed by name."""
        import pandas as pd

        rows = [asdict(bound) for bound in self.bounds]
        return pd.DataFrame(rows, columns=["name", "kind", "value"]).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {
            "policies": self._rows(),
            "bounds": [asdict(bound) for bound in self.bounds],
            "skipped": [{"name": name, "reason": why} for name, why in self.skipped.items()],
            "time_unit": self.plant.time_unit,
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        return f"<Comparison of {len(self._rows())} policies>"

    def __str__(self) -> str:
        rows = [
            (
                row["name"],
                text.figure(row["average_cost"], 6),
                text.figure(row["error"], 2),
                f"{row['over_best']:.2%}",
                row["method"] + ("" if row["meets_limits"] else ", breaks a limit"),
            )
            for row in self._rows()
        ]
        cost = f"cost per {self.plant.time_unit}"
        parts = [text.table(["policy", cost, "±", "over best", "method"], rows)] * bool(rows)
        if self.bounds:
            bounds = [
                (bound.name, bound.kind, text.figure(bound.value, 6)) for bound in self.bounds
            ]
            parts.append(text.table(["bound on the optimum", "kind", cost], bounds))
        for reason in dict.fromkeys(self.skipped.values()):
            names = ", ".join(name for name, why in self.skipped.items() if why == reason)
            parts.append(f"Left out, as {reason}: {names}.")
        return text.printable("\n\n".join(parts))

    def _rows(self) -> list[dict[str, Any]]:
        results = [("optimal", self.optimum, "exact", True)] if self.optimum else []
        results += [(e.name, e, e.method, not e.unmet_limits) for e in self.policies]  # type: ignore[misc]
        best = results[0][1].average_cost if results else 0.0
        return [
            {
                "name": name,
                "average_cost": result.average_cost,
                "error": result.error,
                "over_best": (result.average_cost - best) / (abs(best) or 1.0),
                "method": method,
                "meets_limits": meets_limits,
            }
            for name, result, method, meets_limits in results
        ]


def compare(
    plant: Plant,
    policies: Sequence[PolicySource] | None = None,
    *,
    optimum: bool = True,
    method: str = "auto",
    tolerance: float = 1e-6,
    precision: float = 0.01,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Comparison:
    """Evaluate policies on common random numbers, and bound the optimum or find it.

    Parameters
    ----------
    policies
        Anything that `evaluate` takes. By default every named policy.
    optimum
        Whether to try for the optimum, for at most 20 seconds or a third of `time_limit`.
    time_limit
        In seconds, shared among the policies.
    method, tolerance, precision, seed, threads
        As for `evaluate`.

    Raises
    ------
    InputError
        If the plant is not stable, or a policy that was asked for is unknown or faulty.
    """
    started = time.monotonic()
    effort = checked_effort(plant, method, tolerance, precision, seed, time_limit, threads)
    if isinstance(policies, str) or not isinstance(policies, Sequence | None):
        raise InputError(f"policies is {policies!r}. Give a list, such as ['tuned', 'lq-stla'].")
    model, skipped = build_model(plant), dict[str, str]()
    waiting: list[str | Policy] = []
    for source in POLICY_NAMES if policies is None else policies:
        if not is_name(source):
            waiting.append(policy_from(plant, source, None, effort))
        elif reason := _objection(plant, checks.one_of(source, POLICY_NAMES, "policy")):
            skipped[source] = reason
        else:
            waiting.append(source)
    bounds, solution = bounds_of(plant), None
    if optimum:
        hopeless = states_needed(model, 1e-4) > _HOPELESS_STATES
        solution = None if hopeless else _optimum(plant, effort)
        if solution is None:
            skipped["optimal"] = "an exact answer is out of reach"

    evaluations = []
    # Tuning is worth the time of several evaluations.
    weights = [8.0 if source == "tuned" else 1.0 for source in waiting]
    for place, source in enumerate(waiting):
        begun, own = time.monotonic(), effort._replace(most_states=_MOST_STATES)
        if effort.seconds is not None:
            left = max(0.0, effort.seconds - (begun - started))
            own = own._replace(seconds=left * weights[place] / math.fsum(weights[place:]))
        _LOG.info("Policy %d of %d: %s", place + 1, len(waiting), getattr(source, "name", source))
        try:
            if isinstance(source, str) and source in RULE_NAMES:
                policy: Policy = rule_policy(plant, source, model=model)
            else:
                policy = policy_from(plant, source, None, own)
        except InfeasibleLimitsError:
            skipped["tuned"] = "no settings were found that meet the limits"
            continue
        evaluations.append(evaluation_of(policy, own, begun))
    evaluations.sort(key=lambda found: (bool(found.unmet_limits), found.average_cost))
    return Comparison(plant, evaluations, solution, skipped, bounds, time.monotonic() - started)


def _objection(plant: Plant, name: str) -> str | None:
    return (unmet_condition if name in RULE_NAMES else tuned.unmet_condition)(plant, name)


def _optimum(plant: Plant, effort: Effort) -> Solution | None:
    from substock.solving.pipeline import solve

    seconds = _OPTIMUM_SECONDS if effort.seconds is None else effort.seconds / 3
    limited = plant != plant.without_limits()  # limits are rows of the linear program
    try:
        solution = solve(
            plant,
            method="lp" if limited else "iteration",
            tolerance=effort.tolerance,
            time_limit=max(seconds, 1e-3),
            threads=effort.threads,
        )
    except (OutOfReachError, SolverError) as error:
        _LOG.info("No optimum: %s", error)
        return None
    return solution if solution.status == Status.OPTIMAL else None
