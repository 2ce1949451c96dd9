"""What a policy tells a planner to do, in the plant's names and pieces."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple


class Convert(NamedTuple):
    """Turn `source` into `target`."""

    source: str
    target: str


@dataclass(frozen=True)
class Action:
    """What to do now.

    Attributes
    ----------
    produce
        The product to make, or with two echelons to finish; None to idle.
    convert
        The conversions to run.
    finish, make_wip, accept
        With two echelons: all products to finish; the stocks to make WIP for ("wip", or products'
        names if each has its own); and for each product the order sizes to accept, in lots.
    split
        Where the policy divides its time, as static production and service limits make it do:
        each such activity with its share. The other fields then give the largest share. On a
        line with changeovers, the share of making or changing over is a chance.
    set_up_for
        On a line with changeovers, its present set-up. To produce another product, change over.
    quantity, next_product
        From `advise` on such a line: about how many pieces will be made before the next
        changeover, and the product that it most likely leads to. None if no change is in sight.
    stock
        From `advise`: each product's net pieces, as they were read.
    """

    produce: str | None = None
    convert: tuple[Convert, ...] = ()
    finish: tuple[str, ...] = ()
    make_wip: tuple[str, ...] = ()
    accept: Mapping[str, tuple[int, ...]] | None = None
    split: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    set_up_for: str | None = None
    quantity: float | None = field(default=None, compare=False)
    next_product: str | None = field(default=None, compare=False)
    stock: Mapping[str, float] | None = field(default=None, compare=False, repr=False)

    @property
    def changes_over(self) -> bool:
        """Whether the line must change over before it can make `produce`."""
        return self.set_up_for is not None and self.produce not in (None, self.set_up_for)

    def to_dict(self) -> dict[str, Any]:
        """The action as JSON fields."""
        fields: dict[str, Any] = {
            "produce": self.produce,
            "convert": [{"from": source, "to": target} for source, target in self.convert],
        }
        if self.accept is not None:
            accept = {name: list(sizes) for name, sizes in self.accept.items()}
            fields |= {
                "finish": list(self.finish),
                "make_wip": list(self.make_wip),
                "accept": accept,
            }
        if self.set_up_for is not None:
            fields |= {
                "set_up_for": self.set_up_for,
                "changeover": self.changes_over,
                "quantity": self.quantity,
                "next_product": self.next_product,
            }
        if self.stock is not None:
            fields["stock"] = dict(self.stock)
        return fields | ({"split": dict(self.split)} if self.split else {})

    def __str__(self) -> str:
        if self.set_up_for is not None:
            lines = self._run()
        elif self.accept is None:
            lines = [f"Make {self.produce}." if self.produce else "Leave the line idle."]
        else:
            lines = [
                f"Make WIP{'' if name == 'wip' else ' for ' + name}." for name in self.make_wip
            ]
            lines = lines or ["Leave the line idle."]
            lines += [f"Finish {name}." for name in self.finish]
            lines += [
                f"Accept orders for {name} of {', '.join(map(str, sizes))} lot(s)."
                if sizes
                else f"Reject orders for {name}."
                for name, sizes in self.accept.items()
            ]
        lines += [f"Convert {source} into {target}." for source, target in self.convert]
        if self.split:
            shares = ", ".join(f"{what} {share:.0%}" for what, share in self.split.items())
            lines.append(f"In this state, split the time: {shares}.")
        return "\n".join(lines)

    def _run(self) -> list[str]:
        if self.produce is None:
            return [f"Leave the line idle, set up for {self.set_up_for}."]
        lines = [f"Make {self.produce}."]
        if self.changes_over:
            lines.insert(0, f"Change over from {self.set_up_for} to {self.produce}.")
        if self.quantity is not None:
            pieces = f"{self.quantity:,.10g} piece{'' if self.quantity == 1 else 's'}"
            lines[-1] = (
                f"Make {self.produce}: about {pieces} before the next changeover, most likely to "
                f"{self.next_product}."
            )
        return lines
