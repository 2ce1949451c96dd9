"""The single-period and late-markdown models as QPs. Both are concave."""

from collections.abc import Iterator

import numpy as np

from formulations.market.demand import Demand
from pricing_qp.export.program import Program
from pricing_qp.models import second_period, single_period


def single_period_programs(demand: Demand) -> Iterator[Program]:
    """One QP for each range of prices on which the best slacks stay the same, the best first."""
    found = single_period.intervals(demand)
    others = [k for k in np.argsort(-found.best_profit).tolist() if k != found.best]
    for k in (found.best, *others):
        square, linear, constant = found.curve[k]
        remarks = ["Each stock is the best one for any price within these bounds."]
        program = Program(demand, found.best_profit[k], remarks)
        price = program.add_variable("price", found.low[k], found.high[k])
        program.profit = price * price * square + price * linear + constant
        middle = (found.low[k] + found.high[k]) / 2
        slack = single_period.best_slack(demand, middle)
        for i, is_stocked in enumerate(demand.at(middle) + slack > 0):
            best = demand.base[i] + slack[i] - price * demand.slopes[i] if is_stocked else 0.0
            program.add_row(f"cover{i + 1}", program.add_variable(f"stock{i + 1}") - best, True)
        yield program


def late_markdown_program(demand: Demand) -> Program:
    """The QP of the second prices, after the single-period plan."""
    price, slack = single_period.best_plan(demand)
    net = second_period.net_stock(demand, slack)
    best = second_period.markdown(demand, price, net)
    profit = float(second_period.profit(demand, price, slack))
    remarks = [
        f"The single-period plan is fixed, with an opening price of {price:.15g}.",
        "second_priceK is the price in outcome K, bounded so that the same products sell out.",
    ]
    program = Program(demand, profit, remarks)
    program.profit = profit - float(demand.probabilities @ best.gain)
    beta, slope, salvage = demand.cross_price, demand.slopes[0], demand.salvage
    for k, (low, high) in enumerate(np.sort(net, axis=1)):
        # Between the prices `least` and `most`, sales are `level` − `fall` × the second price.
        if high <= 0:
            level = fall = least = most = 0.0
        elif low <= 0:
            fall = slope * (1 + beta)
            level = fall * price - beta * low
            least, most = (level - high) / fall, level / fall
        elif best.demand[k, 0] <= low:
            level, fall, least, most = 2 * slope * price, 2 * slope, price - low / slope, price
        else:
            level, fall = low + slope * price, slope
            least, most = price - high / slope, price - low / slope
        second = program.add_variable(f"second_price{k + 1}", max(least, 0.0), most)
        program.profit += (second - salvage) * (level - second * fall) * demand.probabilities[k]
    return program
