"""The result of replaying plans on past orders."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.plant import Plant
from formulations.schedule.demand import Floats
from substock import text
from substock.planning.books import Books
from substock.planning.labels import span

if TYPE_CHECKING:
    import pandas as pd

LABELS = {"plan": "the plan", "levels": "your levels", "min-max": "min-max", "top-up": "top-up"}


@dataclass(frozen=True)
class ReplayedProduct:
    """One product under one policy. `on_hand` and `backorders` are means over the periods' ends."""

    name: str
    fill_rate: float
    on_hand: float
    backorders: float


@dataclass(frozen=True, eq=False)
class ReplayedPolicy:
    """How the plan or one rule did.

    Attributes
    ----------
    name
        "plan", "levels", "min-max" or "top-up".
    average_cost, costs
        For a period, and its parts.
    fill_rate
        The share of all pieces ordered that were delivered in their own period.
    changeovers
        In the whole replay.
    stock
        Net pieces at each period's end, with a column for each product.
    """

    name: str
    average_cost: float
    fill_rate: float
    changeovers: int
    costs: Mapping[str, float]
    products: Sequence[ReplayedProduct]
    period_costs: Sequence[float] = field(repr=False)
    stock: Floats = field(repr=False)

    @property
    def label(self) -> str:
        """The policy in words."""
        return LABELS[self.name]

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        fields = {key: value for key, value in vars(self).items() if key != "stock"}
        return fields | {"products": [dict(vars(product)) for product in self.products]}


def policy_result(name: str, books: Books, demand: Floats) -> ReplayedPolicy:
    """Sum up one policy's books."""
    stock, unmet, ordered = np.array(books.stocks), np.sum(books.unmet, axis=0), demand.sum(axis=0)
    fill_rates = 1 - np.divide(unmet, ordered, out=np.zeros(len(unmet)), where=ordered > 0)
    columns = np.array([fill_rates, stock.clip(0).mean(axis=0), (-stock).clip(0).mean(axis=0)])
    rows = zip(books.shop.names, columns.T.tolist(), strict=True)
    period_costs = [sum(costs.values()) for costs in books.costs]
    return ReplayedPolicy(
        name,
        average_cost=float(np.mean(period_costs)),
        fill_rate=float(1 - unmet.sum() / ordered.sum()) if ordered.any() else 1.0,
        changeovers=books.changeovers,
        costs={kind: float(np.mean([c[kind] for c in books.costs])) for kind in books.costs[0]},
        products=tuple(ReplayedProduct(product, *row) for product, row in rows),
        period_costs=period_costs,
        stock=stock,
    )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlanBacktest(text.Summary):
    """Past orders replayed through a plan made afresh in each period, and through simple rules.

    Attributes
    ----------
    dates, demand
        The first day of each period, and its orders, with a column for each product.
    policies
        The plan first, and then its rival: the user's own levels if given, or else min-max.
    hindsight
        No policy costs less a period, even knowing all the orders. None if it was out of reach.
    """

    plant: Plant
    period: str
    dates: Sequence[datetime.date]
    demand: Floats
    policies: Sequence[ReplayedPolicy]
    hindsight: float | None
    sources: Mapping[str, str]
    notes: Sequence[str]

    @property
    def names(self) -> Sequence[str]:
        """The products."""
        return self.plant.names

    @property
    def saving(self) -> float:
        """What the plan costs less a period than its rival. It is negative if the plan loses."""
        return self.policies[1].average_cost - self.policies[0].average_cost

    @property
    def verdict(self) -> str:
        """The plan against its rival, in a sentence."""
        ours, rival = self.policies[:2]
        amount = f"{text.figure(abs(self.saving), 3)} {self.plant.currency or ''}".strip()
        amount += f" a {self.period}"
        if rival.average_cost:
            amount += f" ({abs(self.saving) / rival.average_cost:.0%})"
        outcome = f"{'saves' if self.saving > 0 else 'loses'} {amount} against {rival.label}"
        if abs(self.saving) <= 1e-9 * rival.average_cost:
            outcome = f"costs the same as {rival.label}"
        return (
            f"The plan {outcome}, with a fill rate of {ours.fill_rate:.1%} against "
            f"{rival.fill_rate:.1%}."
        )

    def policies_frame(self) -> "pd.DataFrame":
        """Each policy's cost a period, its parts and the fill rate, indexed by name."""
        import pandas as pd

        keys = ("name", "average_cost", "fill_rate", "changeovers")
        rows = [{key: getattr(p, key) for key in keys} | dict(p.costs) for p in self.policies]
        return pd.DataFrame(rows).set_index("name")

    def products_frame(self) -> "pd.DataFrame":
        """The products' averages, indexed by policy and product."""
        import pandas as pd

        rows = [{"policy": p.name, **vars(item)} for p in self.policies for item in p.products]
        frame = pd.DataFrame(rows).rename(columns={"name": "product"})
        return frame.set_index(["policy", "product"])

    def stock_frame(self) -> "pd.DataFrame":
        """The net stock at each period's end: policy, date, product, net_stock."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [[p.name for p in self.policies], pd.to_datetime(list(self.dates)), self.names],
            names=["policy", "date", "product"],
        )
        stock = np.ravel([policy.stock for policy in self.policies])
        return pd.DataFrame({"net_stock": stock}, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The fields of `backtest --replan --json`."""
        return {
            "verdict": self.verdict,
            "saving": self.saving,
            "policies": [policy.to_dict() for policy in self.policies],
            "hindsight": self.hindsight,
            "period": self.period,
            "periods": len(self.dates),
            "start": self.dates[0].isoformat(),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        rows = [
            (
                policy.label,
                policy.average_cost,
                f"{policy.fill_rate:.1%}",
                text.figure(sum(product.on_hand for product in policy.products), 3),
                text.figure(sum(product.backorders for product in policy.products), 3),
                policy.changeovers,
            )
            for policy in self.policies
        ]
        cost = f"cost a {self.period}"
        headers = ("policy", cost, "fill rate", "on hand", "backorders", "changeovers")
        lines = [
            self.verdict,
            f"Replayed {span(len(self.dates), self.period)} from "
            f"{self.dates[0]}, starting with no stock. Each plan saw only earlier orders.",
        ]
        closing = [f"Note: {note}" for note in self.notes]
        if self.hindsight is not None:
            closing.insert(
                0,
                f"With hindsight, knowing every order, no plan costs under "
                f"{text.figure(self.hindsight)} a {self.period}.",
            )
        parts = ["\n".join(lines), text.table(headers, rows), text.printable("\n".join(closing))]
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        return f"<PlanBacktest: {self.verdict}>"
