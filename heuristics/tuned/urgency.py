"""The tuned policy's index, and the value that it puts on a lot.

Each lot that a product lacks to its base stock is a job for the line. The job that lifts product
k from x to x + 1 takes the mean time w = 1/μ, and its *urgency* is the cost rate that it saves
for each unit of line time, judged after a look-ahead in which the demand D arrives:

    u(x) = μ [(h + b) P(D > x) + ℓ Λ P(D + s > x) − h].

Here ℓ is the cost of a lost sale, Λ the rate of orders and s the size of the next one. The line
does the most urgent job. Jobs more urgent than u keep arriving with a load ρ(u), which stretches
every wait at that urgency; so let t = ∫_0^u dv / (1 − ρ(v)). A job waits for all that are more
urgent and delays all that are less, and so having its lot now is worth

    value = w Σ_m w_m min(t_m, t),    summed over all jobs m, itself included.

That prices the shared line: a backorder is worth more the longer the queue. A source converts
where the target's value exceeds its own by more than the cost. It judges its own with a longer
look-ahead, as the job that replaces its lot joins the back of the queue. A target that a cheap
source is about to supply does not pay a much dearer one as well.

Where a faster product
can be converted into a slower one, the line makes the faster if that gains more per unit of time.
"""

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers
from heuristics.tuned.choosing import LEVEL, PRODUCT, RECENT, TunedTables
from heuristics.tuned.settings import Settings
from heuristics.tuned.workload import Workload


def urgencies(workload: Workload, settings: Settings, look_ahead: Floats, width: int) -> Floats:
    """u by product, for x from −1 to `width` − 2."""
    times = look_ahead / workload.production
    backlog = settings.shortage_factor * workload.backlog
    lost = settings.shortage_factor * workload.lost_sale_cost * workload.order_rates
    ordered = workload.order_rates * times / (1 + workload.order_rates * times)
    saved = np.empty((len(times), width))
    saved[:, 0] = backlog + lost + workload.holding
    stakes = (workload.holding + backlog) * ordered + lost
    saved[:, 1:] = stakes[:, None] * workload.tails(times, width - 1)
    return (saved - workload.holding[:, None]) * (settings.weight * workload.production)[:, None]


def tuned_tables(workload: Workload, settings: Settings) -> TunedTables:
    """The tables of one member of the family."""
    base_stock = settings.base_stock
    levels = np.zeros((len(base_stock), base_stock.max() + 2), LEVEL)
    depth = base_stock[:, None] - np.arange(levels.shape[1])  # lots between a job and the top
    urgency = urgencies(workload, settings, settings.look_ahead, levels.shape[1])
    kept = urgencies(workload, settings, settings.source_look_ahead, levels.shape[1])
    stretch = _stretch(workload, urgency, depth)
    levels["urgency"] = stretched = np.interp(urgency, *stretch)
    levels["kept"] = np.interp(np.maximum(kept, urgency), *stretch)
    levels["above"] = np.where(depth >= 0, stretched, 0.0)[:, ::-1].cumsum(axis=1)[:, ::-1]

    products = np.zeros(len(base_stock), PRODUCT)
    products["base_stock"], products["make"] = base_stock, workload.make
    products["work"], products["holding"] = 1 / workload.production, workload.holding
    lost = settings.shortage_factor * workload.lost_sale_cost
    products["ceiling"] = np.where(workload.loses_sales & (workload.demand > 0), lost, np.inf)
    products["top_share"] = np.minimum(settings.top_share, 1.0)
    products["source_above"] = workload.source_above
    products["cost_factor"] = 1 / settings.conversion_divisor
    products["cheapest"] = (
        workload.cheapest / settings.conversion_divisor + settings.conversion_price
    )
    lowest = stretched[(depth >= -1) & (workload.make != NONE)[:, None]].min(initial=0.0)
    return TunedTables(
        products,
        levels,
        workload.pairs,
        float(settings.backlog_slope),
        float(settings.make_ahead),
        float(settings.conversion_price),
        float(settings.source_margin),
        float(lowest * products["work"].max()),
        workload.hops if settings.make_ahead > 0 else 0,
        np.zeros(1, RECENT),
    )


def _stretch(workload: Workload, urgency: Floats, depth: Integers) -> tuple[Floats, Floats]:
    """Rising u, and their t. A product's load is spread over its jobs by a geometric law."""
    queue = workload.loads * workload.lumpiness
    ratios = (queue / (1 - workload.load + queue))[:, None]
    shares = np.where(depth >= 0, ratios ** np.maximum(depth, 0), 0.0)
    shares[:, 1:] *= 1 - ratios
    points = np.append(urgency, 0.0)
    order = np.argsort(points, kind="stable")
    loads = np.append(shares * workload.loads[:, None], 0.0)[order]
    more_urgent = np.maximum(workload.load - loads.cumsum()[:-1], 0.0)
    integral = np.empty(len(points))
    integral[order] = np.append(0.0, (np.diff(points[order]) / (1 - more_urgent)).cumsum())
    return points[order], integral[order] - integral[-1]
