"""Maps of a policy: where it makes, changes over, converts, makes WIP and turns orders away."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from formulations.mdp.events import Activity, Flags
from formulations.plant.changeovers import Work
from formulations.policies.policy import Policy
from substock.evaluating.performance import Performance
from substock.reports.charts.regions import Region, Scale, region_map
from substock.reports.page import Chart
from substock.reports.ranking import busiest_pair, featured
from substock.reports.slices import OTHER, Slice, anchor, in_mode, levels_of, slice_of
from substock.reports.style import COLOURS, GREY, tint
from substock.reports.wording import number, short_names

_WIP_COLOUR = COLOURS[3]


def policy_maps(
    result: Performance, policy: Policy, rest: Mapping[str, float] | None
) -> list[Chart]:
    """The maps for each pair of the featured products, then those of WIP."""
    if result.line:
        return list(_Maps(result, policy, None).changeover_charts())
    return list(_Maps(result, policy, rest).charts())


class _Maps:
    def __init__(
        self, result: Performance, policy: Policy, rest: Mapping[str, float] | None
    ) -> None:
        self.result, self.plant, self.policy = result, result.plant, policy
        self.rest, self.through = rest, anchor(result, policy, rest)
        self.names = short_names(self.plant.names, 20)
        self.colours = dict(zip(featured(result), COLOURS, strict=False))

    def charts(self) -> Iterator[Chart]:
        count = len(self.names)
        for stocks in combinations(self.colours, min(2, count)):
            cut = self._slice(stocks)
            suffix = "".join(f"_{stock + 1}" for stock in stocks) * (count > 2)
            verb = "Finish" if self.plant.wip else "Make"
            making = self._either(verb, cut, cut.into(Activity.MAKE, Activity.FINISH))
            yield self._chart(f"make{suffix}", f"What to {verb.lower()}", cut, making, "Stay idle")
            if cut.into(Activity.CONVERT).any():
                converting = self._conversions(cut)
                yield self._chart(
                    f"convert{suffix}", "What to convert", cut, converting, "Convert nothing"
                )
            if self.plant.wip:
                refused = cut.running[:, :, Activity.DEMAND, :, OTHER].transpose(2, 0, 1)
                refusing = self._either("Turn away orders for", cut, refused)
                yield self._chart(
                    f"accept{suffix}", "Which orders to take", cut, refusing, "Accept all orders"
                )
        for product in self.colours if self.plant.wip else ():
            cut = self._slice((product, count + product % (len(self.through) - count)))
            regions = [Region("Make WIP", cut.into(Activity.MAKE_WIP)[1], _WIP_COLOUR)]
            yield self._chart(f"wip_{product + 1}", "When to make WIP", cut, regions, "Make none")

    def changeover_charts(self) -> Iterator[Chart]:
        """For each set-up, when to go on and when to switch; then the busiest conversions."""
        shown = list(self.colours)
        for product, partner in zip(shown, shown[1:] + shown[:1], strict=True):
            cut = self._slice(sorted({product, partner}), Work.IDLING, product)
            name, colour = self.names[product], self.colours[product]
            regions = [
                Region(
                    f"Make {name}", cut.into(Activity.START_LOT)[cut.stocks.index(product)], colour
                ),
                *self._either("Change over to", cut, cut.into(Activity.CHANGE_OVER))[-3:],
            ]
            title = f"When to switch: set up for {name}"
            yield self._chart(f"switch_{product + 1}", title, cut, regions, "Stay idle")
        for source in busiest_pair(self.result) or ():
            cut = self._slice(sorted(busiest_pair(self.result) or ()), Work.MAKING, source)
            if cut.into(Activity.CONVERT).any():
                title = f"What to convert while making {self.names[source]}"
                regions = self._conversions(cut)
                yield self._chart(f"convert_{source + 1}", title, cut, regions, "Convert nothing")

    def _slice(self, stocks: Sequence[int], work: Work = Work.IDLING, product: int = 0) -> Slice:
        levels = [levels_of(self.result, self.through, stock) for stock in stocks]
        through = in_mode(self.policy, self.through, work, product)
        return slice_of(self.policy, through, stocks, levels)

    def _either(self, verb: str, cut: Slice, cells: Flags) -> list[Region]:
        regions = [
            Region(f"{verb} {self.names[stock]}", cells[role], self.colours[stock])
            for role, stock in enumerate(cut.stocks)
        ]
        if len(regions) == 2:
            words = "Share the line" if verb == "Make" else f"{verb} both"
            both = Region(words, cells[0] & cells[1], regions[1].colour, regions[0].colour)
            regions.insert(0, both)
        return [*regions, Region(f"{verb} another product", cells[OTHER], GREY)]

    def _conversions(self, cut: Slice) -> list[Region]:
        flows = cut.running[:, :, Activity.CONVERT].transpose(2, 3, 0, 1)
        names = [self.names[stock] for stock in cut.stocks]
        colours = [self.colours[stock] for stock in cut.stocks]
        pale = [tint(colour) for colour in colours]
        return [
            Region("Each into the other", flows[0, 1] & flows[1, 0], colours[1], colours[0]),
            *(
                Region(f"{names[1 - k]} into {names[k]}", flows[1 - k, k], colours[k])
                for k in (0, 1)
            ),
            Region("Others into both", flows[OTHER, 0] & flows[OTHER, 1], pale[1], colours[0]),
            *(Region(f"Another into {names[k]}", flows[OTHER, k], pale[k]) for k in (0, 1)),
            Region("Into another product", np.logical_or.reduce(flows[:, OTHER]), GREY),
        ]

    def _chart(
        self, name: str, title: str, cut: Slice, regions: Sequence[Region], otherwise: str
    ) -> Chart:
        scales = []
        for stock, levels in zip(cut.stocks, cut.levels, strict=True):
            words, rest = "Semi-finished pieces (WIP)", None
            if stock < len(self.names):
                words = f"Net stock of {self.names[stock]}"
                rest = self.rest[self.plant.names[stock]] if self.rest else None
            scales.append(Scale(words, levels.astype(float) * self.plant.lot_size, rest))
        figure = region_map(title, scales, regions, otherwise)
        return Chart(figure, self._held(cut), f"{name}_map")

    def _held(self, cut: Slice) -> str:
        """What the stocks off the map are held at."""
        count, lot = len(self.names), self.plant.lot_size
        others = [stock for stock in range(len(self.through)) if stock not in cut.stocks]
        products = [stock for stock in others if stock < count]
        parts = [f"{self.names[k]} at {number(self.through[k] * lot, 9)}" for k in products]
        if len(parts) > 2:
            parts = [f"the others at their {'hedging points' if self.rest else 'median stock'}"]
        if len(others) > len(products):
            which = "WIP" if len(self.through) == count + 1 else "each WIP stock not shown"
            parts.append(f"{which} at {number(self.through[-1] * lot, 9)}")
        return f"With {' and '.join(parts)}." if parts else ""
