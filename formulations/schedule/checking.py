"""Whether a plan can be carried out. This shares no code with the methods that make plans.

Stock is followed along the mean demand. The first period's check does not depend on it, and the
first period is all that is carried out before the next plan.
"""

import math
from collections.abc import Iterator

from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule, Transfer

TOLERANCE = 1e-6  # of a period, or of a period's output


def violations(problem: Problem, schedule: Schedule, *, may_end_open: bool = False) -> list[str]:
    """All that is wrong with the plan. With `may_end_open`, its last batch may be unfinished."""
    if faults := list(_entries(problem, schedule)):
        return faults
    return [
        *_time(problem, schedule),
        *_batches(problem, schedule, may_end_open),
        *_stock(problem, schedule),
    ]


def _entries(problem: Problem, schedule: Schedule) -> Iterator[str]:
    periods = [run.period for run in schedule.runs]
    if periods != sorted(periods):
        yield "the runs are not in the order of their periods"
    entries: list[Run | Transfer] = [*schedule.runs, *schedule.conversions]
    for entry in entries:
        if not 0 <= entry.period < problem.periods:
            yield f"{entry} is outside the plan's periods"
        if not 0 <= entry.quantity < math.inf:
            yield f"{entry} has no valid quantity"
    for run in schedule.runs:
        if not 0 <= run.product < len(problem.shop):
            yield f"{run} has no valid product"
    for move in schedule.conversions:
        if (move.source, move.target) not in problem.shop.conversions:
            yield f"{move} is not a conversion of this plant"


def _time(problem: Problem, schedule: Schedule) -> Iterator[str]:
    shop, set_up = problem.shop, problem.set_up
    busy: dict[tuple[int, str], float] = {}
    for period, product, quantity in schedule.runs:
        time = quantity / shop.rates[product]
        if set_up not in (None, product):
            time += shop.changeover_times[set_up, product]
        if problem.working_time[period] == 0:
            yield f"period {period}: the line is closed, but has a run"
        busy[period, "the line"] = busy.get((period, "the line"), 0.0) + time
        set_up = product
    for period, source, target, quantity in schedule.conversions:
        key = (period, f"converting {shop.names[source]!r}")
        busy[key] = busy.get(key, 0.0) + quantity / shop.conversions[source, target][0]
    for (period, worker), time in busy.items():
        if time > problem.working_time[period] + TOLERANCE:
            yield f"period {period}: {worker} needs {time:g} of {problem.working_time[period]:g}"


def _batches(problem: Problem, schedule: Schedule, may_end_open: bool) -> Iterator[str]:
    shop = problem.shop
    batches = [] if problem.set_up is None else [(problem.set_up, problem.batch_made)]
    for _, product, quantity in schedule.runs:
        earlier = batches.pop()[1] if batches and batches[-1][0] == product else 0.0
        batches.append((product, earlier + quantity))
    for product, size in batches[:-1] if may_end_open else batches:
        name, slack = shop.names[product], TOLERANCE * shop.rates[product]
        if slack < size < shop.min_batches[product] - slack:
            yield f"a batch of {size:g} of {name!r} is below its minimum"
        multiple = shop.batch_multiples[product]
        if multiple and abs(math.remainder(size, multiple)) > slack:
            yield f"a batch of {size:g} of {name!r} is no multiple of {multiple:g}"


def _stock(problem: Problem, schedule: Schedule) -> Iterator[str]:
    shop = problem.shop
    made, taken, received = ([[0.0] * len(shop) for _ in range(problem.periods)] for _ in range(3))
    for period, product, quantity in schedule.runs:
        made[period][product] += quantity
    for period, source, target, quantity in schedule.conversions:
        taken[period][source] += quantity
        received[period][target] += quantity
    for product, name in enumerate(shop.names):
        stock, slack = problem.stock[product], TOLERANCE * shop.rates[product]
        untouched = problem.committed_stock[product]  # a plan is not to blame for this much
        for period in range(problem.periods):
            if shop.loses_sales[product]:
                stock = max(stock, 0.0)
            stock += made[period][product]
            if taken[period][product] > max(stock, 0.0) + slack:
                yield f"period {period}: more of {name!r} is converted than is on hand"
            stock += received[period][product] - taken[period][product]
            most = stock - problem.demand.sure[period, product]
            if most > shop.max_stocks[product] + slack and stock > untouched + slack:
                yield f"period {period}: the stock of {name!r} can reach {most:g}, over its maximum"
            stock -= problem.demand.mean[period, product]
            untouched -= problem.demand.mean[period, product]
