"""The result of a backtest."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.mdp.events import Floats
from formulations.mdp.measures import Measures, cost_parts
from formulations.plant import Plant
from formulations.policies.policy import Policy
from heuristics.simulation.replay import Orders, Replayed
from heuristics.simulation.statistics import half_width
from substock import text
from substock.comparing.descriptions import USUAL_RULES
from substock.evaluating.performance import LineResult, ProductResult, performance_fields
from substock.files.history import History
from substock.fitting import Fit
from substock.solving.result import Solution

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 3  # missed limits in a sentence
_DIGITS = 8  # of pieces; further ones come from counting in lots
LABELS = {
    "policy": "the policy",
    "conversions-off": "the same policy with conversions off",
    "no-conversions": "the policy solved without conversions",
    "fcfs": "base stock, first come first served",
    "cyclic": "a fixed cycle of runs",
    "min-max": "min-max",
}


@dataclass(frozen=True, eq=False)
class RuleResult:
    """How one rule did, averaged over the seeds.

    Attributes
    ----------
    name
        "policy", "conversions-off", "no-conversions", and the rules that plants use: "fcfs", or on
        a line with changeovers "cyclic" and "min-max".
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
    line
        How a line with changeovers spent its time.
    missed_limits
        Each of the plant's service limits that the rule missed on these orders, in words.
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
    line: LineResult | None = None
    missed_limits: Sequence[str] = ()

    @property
    def label(self) -> str:
        """The rule in words."""
        return LABELS[self.name]

    @property
    def is_tied(self) -> bool:
        """Whether the replays cannot tell this rule's cost from the policy's."""
        return abs(self.extra_cost) <= max(self.extra_error, 1e-9 * self.average_cost)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        fields = {key: value for key, value in vars(self).items() if key != "trace"}
        products = [asdict(product) for product in self.products]
        return fields | {"products": products, "line": self.line and asdict(self.line)}


def rule_result(
    name: str,
    plant: Plant,
    rule: Policy,
    orders: Orders,
    totals: Replayed,
    first: RuleResult | None,
) -> RuleResult:
    """Sum up a rule's replays, and hold them against those of the `first` rule."""
    model, count = rule.model, len(plant.products)
    averages = [total / orders.horizon for total in totals[:4]]
    modes = totals.mode_times.mean(axis=0) / orders.horizon if model.num_modes else None
    costs = np.sum(list(cost_parts(model, *averages).values()), axis=0)
    extra = costs - (first.seed_costs if first else costs)
    on_hand, backlog, short, flows = (average.mean(axis=0) for average in averages)
    fields = performance_fields(
        rule.plant, model, Measures(on_hand, backlog, short, flows, (), modes)
    )
    ordered = np.bincount(orders.products, orders.lots, count) / orders.horizon
    fill_rates = 1 - np.divide(short, ordered, np.zeros(count), where=ordered > 0)
    products = tuple(
        replace(product, fill_rate=fill_rate)
        for product, fill_rate in zip(fields["products"], fill_rates.tolist(), strict=True)
    )
    trace = totals.trace
    trace[:, 2] = (trace[:, 2] * plant.lot_size).round(_DIGITS)
    end = (totals.levels[:, :count].mean(axis=0) * plant.lot_size).round(_DIGITS)
    return RuleResult(
        name,
        average_cost=float(costs.mean()),
        error=float(half_width(costs)),
        extra_cost=float(extra.mean()),
        extra_error=float(half_width(extra)),
        fill_rate=float(1 - short.sum() / ordered.sum()),
        costs=fields["costs"],
        products=products,
        start_stock=dict(zip(plant.names, trace[:count, 2].tolist(), strict=True)),
        end_stock=dict(zip(plant.names, end.tolist(), strict=True)),
        seed_costs=costs.tolist(),
        trace=trace,
        line=fields["line"],
        missed_limits=tuple(_missed_limits(plant, products)),
    )


def _missed_limits(plant: Plant, products: Sequence[ProductResult]) -> Iterator[str]:
    for product, seen in zip(plant.products, products, strict=True):
        if seen.fill_rate < (floor := product.min_fill_rate or 0.0):
            reached = math.floor(1000 * seen.fill_rate) / 1000  # never rounded up to the floor
            yield f"the fill-rate floor of {seen.name} ({reached:.1%} against {100 * floor:g}%)"
    for what, cap, used in (
        ("average stock", plant.limits.max_average_stock, sum(p.on_hand for p in products)),
        ("conversions", plant.limits.max_conversion_rate, sum(p.converted_in for p in products)),
    ):
        if cap is not None and used > cap:
            yield f"the cap on {what} ({text.figure(used)} against {text.figure(cap)})"


def _listed(missed: Sequence[str]) -> str:
    more = len(missed) - _MOST_NAMED
    return ", ".join(missed[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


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
    def rival(self) -> RuleResult | None:
        """The cheapest of the rules that plants use today. None if none of them keeps up."""
        usual = [rule for rule in self.rules if rule.name in USUAL_RULES]
        return min(usual, key=lambda rule: rule.average_cost, default=None)

    @property
    def verdict(self) -> str:
        """The policy against `rival`, the limits that it missed, and what conversions saved."""
        own, rival = self.rules[0], self.rival
        if rival is None:
            words = [f"The policy costs {self._amount(own.average_cost)}."]
        elif rival.is_tied:
            words = [f"The policy and the usual rule ({rival.label}) cannot be told apart."]
        elif rival.extra_cost > 0:
            words = [
                f"The policy costs {self._gap(rival)} less than the usual rule: {rival.label}."
            ]
        else:
            words = [f"The policy loses: it costs {self._gap(rival)} more than {rival.label}."]
        if own.missed_limits:
            words.append(f"It missed {_listed(own.missed_limits)}.")
        if rival and rival.missed_limits:
            words.append(f"The usual rule missed {_listed(rival.missed_limits)}.")
        if both := [r for r in self.rules if r.name in ("conversions-off", "no-conversions")]:
            plain = min(both, key=lambda rule: rule.average_cost)  # or luck would count as a saving
            verb = "saved" if plain.extra_cost > 0 else "cost an extra"
            effect = "made no clear difference" if plain.is_tied else f"{verb} {self._gap(plain)}"
            words.append(f"Conversions {effect}.")
        return " ".join(words)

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
            "rival": self.rival and self.rival.name,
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
        headers = ["rule", f"cost per {unit}", "over the policy", "fill rate", "on hand"]
        headers.append("backorders")
        if self.plant.has_changeovers:
            headers.append(f"changeovers per {unit}")
        lines += ["", text.table(headers, map(self._row, self.rules))]
        if self.notes:
            lines += ["", *self.notes]
        return text.printable("\n".join(lines))

    def _row(self, rule: RuleResult) -> list[object]:
        extra = f"{text.figure(rule.extra_cost, 3)} ± {text.figure(rule.extra_error, 2)}"
        row: list[object] = [
            rule.label,
            f"{text.figure(rule.average_cost)} ± {text.figure(rule.error, 2)}",
            "" if rule is self.rules[0] else extra,
            f"{rule.fill_rate:.1%}",
            sum(product.on_hand for product in rule.products),
            sum(product.backorders for product in rule.products),
        ]
        return [*row, text.figure(rule.line.changeovers, 3)] if rule.line else row

    def _gap(self, rule: RuleResult) -> str:
        share = f" ({abs(rule.extra_cost) / rule.average_cost:.1%})" if rule.average_cost else ""
        return self._amount(abs(rule.extra_cost)) + share

    def _amount(self, cost: float) -> str:
        currency = f" {self.plant.currency}" if self.plant.currency else ""
        return f"{text.figure(cost)}{currency} per {self.plant.time_unit}"

    def _count_orders(self) -> int:
        return int(np.count_nonzero(self.history.quantities > 0))
