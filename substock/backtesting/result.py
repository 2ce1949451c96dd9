"""The result of a backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from formulations.mdp.events import Floats
from formulations.plant import Plant
from formulations.policies.policy import Policy
from substock import text
from substock.backtesting.books import Books
from substock.evaluating.performance import ProductResult
from substock.files.history import History
from substock.fitting import Fit
from substock.solving.result import Solution

if TYPE_CHECKING:
    import pandas as pd

LABELS = {
    "policy": "the policy",
    "conversions-off": "the same policy with conversions off",
    "no-conversions": "the policy solved without conversions",
    "fcfs": "base stock, first come first served",
}


@dataclass(frozen=True, eq=False)
class RuleResult:
    """How one rule did, averaged over the seeds.

    Attributes
    ----------
    name
        "policy", "conversions-off", "no-conversions" or "fcfs".
    average_cost, error
        The cost per time unit, and the half-width of its 95% interval over production times.
    extra_cost, extra_error
        What the rule costs more than the policy, seed by seed. It is negative if the rule wins.
    fill_rate
        The share of all pieces ordered that were served at once from stock.
    start_stock, end_stock
        Net pieces. A rule starts at its own hedging point or base stock.
    trace
        For the first seed, a row of time, product position and net stock for every change.
    """

    name: str
    average_cost: float
    error: float
    extra_cost: float
    extra_error: float
    fill_rate: float
    costs: Mapping[str, float]
    products: Sequence[ProductResult]
    start_stock: Mapping[str, float]
    end_stock: Mapping[str, float]
    seed_costs: Sequence[float]
    trace: Floats = field(repr=False)

    @property
    def label(self) -> str:
        """The rule in words."""
        return LABELS[self.name]

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        fields = {key: value for key, value in vars(self).items() if key != "trace"}
        return fields | {"products": [asdict(product) for product in self.products]}


def rule_results(runs: Mapping[str, Sequence[Books]], horizon: float) -> list[RuleResult]:
    """Sum up each rule's books. The first rule is the one that the others are held against."""
    results: list[RuleResult] = []
    for name, books in runs.items():
        names, parts = books[0].plant.names, [run.costs() for run in books]
        costs = np.array([sum(part.values()) for part in parts]) / horizon
        extra = costs - (results[0].seed_costs if results else costs)
        ordered, short, *averages = np.mean([run.accounts() for run in books], axis=0) / horizon
        fill_rates = 1 - np.divide(short, ordered, np.zeros(len(names)), where=ordered > 0)
        columns = np.array([fill_rates, *averages, np.zeros(len(names))]).T.tolist()
        trace, end = books[0].trace(), np.mean([run.stock for run in books], axis=0)
        results.append(
            RuleResult(
                name,
                *_interval(costs),
                *_interval(extra),
                fill_rate=float(1 - short.sum() / ordered.sum()),
                costs={k: float(np.mean([part[k] for part in parts])) / horizon for k in parts[0]},
                products=tuple(
                    ProductResult(n, *row) for n, row in zip(names, columns, strict=True)
                ),
                start_stock=dict(zip(names, trace[: len(names), 2].tolist(), strict=True)),
                end_stock=dict(zip(names, end.tolist(), strict=True)),
                seed_costs=costs.tolist(),
                trace=trace,
            )
        )
    return results


def _interval(values: Floats) -> tuple[float, float]:
    error = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
    return float(values.mean()), float(error)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Backtest(text.Summary):
    """Real orders replayed through a policy and through simple rules.

    Attributes
    ----------
    rules
        The policy's result first.
    plant
        The plant that the rules were made for: with a split, refitted to the earlier orders.
    policy, solution
        The policy replayed, and the solution that it came from unless it was given.
    fit
        The fit to the earlier orders, with a split.
    history
        The orders replayed.
    days_per_time_unit
        The length of the plant's time unit on the calendar.
    """

    rules: Sequence[RuleResult]
    plant: Plant
    policy: Policy
    solution: Solution | None
    fit: Fit | None
    history: History
    days_per_time_unit: float
    notes: Sequence[str]

    @property
    def seeds(self) -> int:
        """How many times each rule was replayed."""
        return len(self.rules[0].seed_costs)

    @property
    def verdict(self) -> str:
        """The policy against the cheapest other rule, in a sentence."""
        rival = min(self.rules[1:], key=lambda rule: rule.average_cost)
        if abs(rival.extra_cost) <= max(rival.extra_error, 1e-9 * rival.average_cost):
            return f"The policy and its closest rival ({rival.label}) cannot be told apart."
        amount = f"{text.figure(abs(rival.extra_cost))} per {self.plant.time_unit}"
        if rival.average_cost:
            amount += f" ({abs(rival.extra_cost) / rival.average_cost:.1%})"
        if rival.extra_cost > 0:
            return f"The policy costs {amount} less than the next best rule: {rival.label}."
        return f"The policy loses: it costs {amount} more than {rival.label}."

    def rules_frame(self) -> "pd.DataFrame":
        """Each rule's cost, its parts and the fill rate, indexed by name."""
        import pandas as pd

        keys = ("name", "average_cost", "error", "extra_cost", "extra_error", "fill_rate")
        rows = [{key: getattr(rule, key) for key in keys} | dict(rule.costs) for rule in self.rules]
        return pd.DataFrame(rows).set_index("name")

    def products_frame(self) -> "pd.DataFrame":
        """The products' averages, indexed by rule and product."""
        import pandas as pd

        rows = [{"rule": rule.name, **asdict(p)} for rule in self.rules for p in rule.products]
        return pd.DataFrame(rows).rename(columns={"name": "product"}).set_index(["rule", "product"])

    def stock_frame(self) -> "pd.DataFrame":
        """The first seed's net stock after every change: rule, time, product, net_stock."""
        import pandas as pd

        times, products, levels = np.concatenate([rule.trace for rule in self.rules]).T
        seconds = (times * self.days_per_time_unit * 86_400).round().astype("timedelta64[s]")
        return pd.DataFrame(
            {
                "rule": np.repeat([r.name for r in self.rules], [len(r.trace) for r in self.rules]),
                "time": np.datetime64(self.history.start) + seconds,
                "product": np.array(self.plant.names)[products.astype(int)],
                "net_stock": levels,
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {
            "policies": [rule.to_dict() for rule in self.rules],
            "verdict": self.verdict,
            "time_unit": self.plant.time_unit,
            "first_day": self.history.start.isoformat(),
            "last_day": self.history.last_day.isoformat(),
            "orders": self._count_orders(),
            "seeds": self.seeds,
            "status": self.solution.status.value if self.solution else None,
            "model_cost": self.solution.average_cost if self.solution else None,
            "fit": self.fit.to_dict() if self.fit else None,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"<Backtest of {self._count_orders():,} orders: {self.verdict}>"

    def __str__(self) -> str:
        history, unit = self.history, self.plant.time_unit
        lines = [
            self.verdict,
            f"Replayed {self._count_orders():,} orders of {history.start} to {history.last_day}, "
            f"with {self.seeds} seeds of production times.",
        ]
        if self.fit:
            lines.append(
                f"Demand was fitted to {self.fit.history.start} to {self.fit.history.last_day}."
            )
        if self.solution:
            lines.append(
                f"The model expected the policy ({self.solution.status}) to cost "
                f"{text.figure(self.solution.average_cost)} per {unit}."
            )
        rows = [
            (
                rule.label,
                f"{text.figure(rule.average_cost)} ± {text.figure(rule.error, 2)}",
                f"{text.figure(rule.extra_cost, 3)} ± {text.figure(rule.extra_error, 2)}"
                * bool(at),
                f"{rule.fill_rate:.1%}",
                sum(product.on_hand for product in rule.products),
                sum(product.backorders for product in rule.products),
            )
            for at, rule in enumerate(self.rules)
        ]
        headers = ["rule", f"cost per {unit}", "over the policy", "fill rate", "on hand", "owed"]
        lines += ["", text.table(headers, rows), *[""] * bool(self.notes), *self.notes]
        return text.printable("\n".join(lines))

    def _count_orders(self) -> int:
        return int(np.count_nonzero(self.history.quantities > 0))
