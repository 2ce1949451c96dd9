"""Minimum batches and multiples, for batches that may span periods.

A period's pieces of a product are those that go on with the batch from before, `continued`, and
those of a new batch after a changeover. `running` is the size of the batch that is still open at a
period's start. So a period closes up to two batches of a product: the old one, unless the line
stays on it, and the new one, unless it is the last. The plan's end closes the last.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from formulations.schedule.problem import Problem

OLD, NEW, LAST = range(3)  # the kinds of batch that close


def ruled(problem: Problem) -> list[int]:
    """The products whose batches have a rule."""
    return np.flatnonzero(problem.shop.smallest_batches > 0).tolist()


def add_batches(model: Any, problem: Problem) -> None:
    """Add the variables and rows for every product in `ruled`."""
    shop, end = problem.shop, problem.periods
    names = [shop.names[i] for i in ruled(problem)]
    closings = [*((t, kind) for t in model.periods for kind in (OLD, NEW)), (end, LAST)]
    model.continued = pyo.Var(names, model.periods, within=pyo.NonNegativeReals)
    model.running = pyo.Var(names, range(end + 1), within=pyo.NonNegativeReals)
    model.closed = pyo.Var(names, closings, within=pyo.NonNegativeReals)
    model.is_batch = pyo.Var(names, closings, within=pyo.Binary)
    stepped = [name for name, step in zip(shop.names, shop.batch_multiples, strict=True) if step]
    model.multiples = pyo.Var(stepped, closings, within=pyo.NonNegativeIntegers)
    rows = model.batch_rule = pyo.ConstraintList()
    time = problem.working_time[:end]
    for i in ruled(problem):
        name, rate = shop.names[i], float(shop.rates[i])
        begun = problem.batch_made if i == problem.set_up else 0.0
        rows.add(model.running[name, 0] == begun)
        rows.add(model.running[name, end] == model.closed[name, end, LAST])
        for t in model.periods:
            output, most = rate * float(time[t]), begun + rate * float(time[: t + 1].sum())
            y, z, w = model.set_up[name, t], model.changes_to[name, t], model.stays[name, t]
            old, new = model.closed[name, t, OLD], model.closed[name, t, NEW]
            continued, made = model.continued[name, t], model.made[name, t]
            rows.add(continued <= output * y)
            rows.add(continued <= made)
            rows.add(made - continued <= output * z)
            rows.add(model.running[name, t] + made == old + new + model.running[name, t + 1])
            rows.add(model.running[name, t + 1] <= most * model.set_up[name, t + 1])
            rows.add(old <= model.running[name, t] + continued)
            rows.add(old >= model.running[name, t] + continued - most * w)
            rows.add(model.is_batch[name, t, OLD] <= y - w)
            rows.add(model.is_batch[name, t, NEW] <= z)
            rows.add(model.is_batch[name, t, NEW] <= 1 - model.set_up[name, t + 1])
        for t, kind in closings:
            size, exists = model.closed[name, t, kind], model.is_batch[name, t, kind]
            most = rate * time[t] if kind == NEW else begun + rate * time[: t + 1].sum()
            rows.add(size >= float(shop.smallest_batches[i]) * exists)
            rows.add(size <= float(most) * exists)
            if name in stepped:
                rows.add(size == float(shop.batch_multiples[i]) * model.multiples[name, t, kind])
