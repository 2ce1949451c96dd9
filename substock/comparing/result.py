"""The result of `compare`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from formulations import checks
from formulations.errors import InputError
from formulations.plant import Plant
from heuristics.bounds import Bound
from substock import text
from substock.comparing.descriptions import USUAL_RULES, description_of
from substock.evaluating.pipeline import Evaluation
from substock.solving.result import Solution

if TYPE_CHECKING:
    import pandas as pd

_WORTH_SAYING = 5e-4  # of the cost

Result = Solution | Evaluation


def name_of(result: Result) -> str:
    """The name under which a result is listed."""
    return result.name if isinstance(result, Evaluation) else "optimal"


def meets_limits(result: Result) -> bool:
    """Whether the result keeps all the plant's service limits."""
    return not (isinstance(result, Evaluation) and result.unmet_limits)


def are_tied(one: Result, other: Result) -> bool:
    """Whether the two costs differ by less than their errors."""
    return abs(one.average_cost - other.average_cost) <= math.hypot(one.error, other.error)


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
    without_conversions
        The best found for the same plant with no conversions: the optimum, or else `tuned`.
    """

    plant: Plant
    policies: Sequence[Evaluation]
    optimum: Solution | None
    skipped: Mapping[str, str]
    bounds: Sequence[Bound]
    seconds: float
    without_conversions: Result | None = None

    def __getitem__(self, name: str) -> Evaluation:
        by_name = {evaluation.name: evaluation for evaluation in self.policies}
        if name in self.skipped:
            raise InputError(f"policy {name!r} was left out: {self.skipped[name]}.")
        return by_name[checks.one_of(name, by_name, "policy")]

    @property
    def results(self) -> list[Result]:
        """The optimum, if there is one, and then the policies."""
        return [self.optimum, *self.policies] if self.optimum else list(self.policies)

    @property
    def usual_rule(self) -> Evaluation | None:
        """The best of the rules that plants use today, if one was evaluated."""
        return next((found for found in self.policies if found.name in USUAL_RULES), None)

    @property
    def conversion_saving(self) -> float | None:
        """The share of the cost without conversions that the best policy saves."""
        if self.without_conversions is None or not self.results:
            return None
        return self._saving(self.without_conversions)

    def savings(self) -> list[str]:
        """What the best policy is worth, in a sentence for each thing that it is held against."""
        if not self.results or not meets_limits(best := self.results[0]):
            return []
        found = []
        if (usual := self.usual_rule) and usual is not best:
            rule = f"{usual.name}, {USUAL_RULES[usual.name]}"
            if not meets_limits(usual):
                found.append(f"It keeps the service limits, unlike {rule}.")
            elif are_tied(best, usual):
                found.append(f"It does no better than {rule}.")
            else:
                found.append(f"It saves {self._amount(usual)} against {rule}.")
        if plain := self.without_conversions:
            if are_tied(best, plain) or self._saving(plain) < _WORTH_SAYING:
                found.append("Conversions save nothing here.")
            else:
                cost = text.figure(plain.average_cost)
                found.append(
                    f"Conversions save {self._amount(plain)}: the best without them costs {cost}."
                )
        return found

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
            "policies": [
                row | {"description": description_of(row["name"])} for row in self._rows()
            ],
            "bounds": [asdict(bound) for bound in self.bounds],
            "skipped": [{"name": name, "reason": why} for name, why in self.skipped.items()],
            "without_conversions": self.without_conversions
            and {
                "name": name_of(self.without_conversions),
                "average_cost": self.without_conversions.average_cost,
                "error": self.without_conversions.error,
                "saving": self.conversion_saving,
            },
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
        parts = []
        if rows:
            best = self.results[0]
            lead = f"Best: {name_of(best)}, at {self._money(best.average_cost)}."
            if not meets_limits(best):
                lead = "None of these policies meets the service limits."
            table = text.table(["policy", cost, "±", "over best", "method"], rows)
            parts += ["\n".join([lead, *self.savings()]), table]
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
        best = self.results[0].average_cost if self.results else 0.0
        return [
            {
                "name": name_of(result),
                "average_cost": result.average_cost,
                "error": result.error,
                "over_best": (result.average_cost - best) / (abs(best) or 1.0),
                "method": result.method if isinstance(result, Evaluation) else "exact",
                "meets_limits": meets_limits(result),
            }
            for result in self.results
        ]

    def _saving(self, other: Result) -> float:
        saved = other.average_cost - self.results[0].average_cost
        return saved / (abs(other.average_cost) or 1.0)

    def _amount(self, other: Result) -> str:
        saved, share = other.average_cost - self.results[0].average_cost, self._saving(other)
        return f"{share:.{0 if share >= 0.095 else 1}%} ({self._money(saved, 3)})"

    def _money(self, cost: float, digits: int = 4) -> str:
        currency = f" {self.plant.currency}" if self.plant.currency else ""
        return f"{text.figure(cost, digits)}{currency} per {self.plant.time_unit}"
