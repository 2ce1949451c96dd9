"""The regions of a piecewise profit as QPs in the stocks and the price.

A convex solver cannot be trusted with a region that is not concave. Such a region is written as the
largest concave face that holds its optimum: the face's facets become equations, and the objective
is replaced by one that is the same on the face and curves downwards off it.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from formulations.market.demand import Demand, Floats
from pricing_qp.export.program import Program
from pricing_qp.geometry.piecewise import Piecewise
from pricing_qp.geometry.regions import Region, generate
from pricing_qp.solvers import enumeration

_NOISE = 1e-13


def programs(
    demand: Demand, problem: Piecewise, names: list[str], concave: bool
) -> Iterator[Program]:
    """Each region's QP, the best first. A variable beyond `names` is one that nothing uses."""
    regions = generate(problem)
    values, points = enumeration.maximise(regions)
    # Neighbours share an optimum on their border, and a concave one can be written whole.
    is_bent = np.linalg.eigvalsh(regions.forms[:, :3, :3])[:, -1] > _NOISE
    order = np.argsort(_NOISE * values.max() * is_bent - values, kind="stable")
    from_plan = np.linalg.inv(problem.to_plan).astype(np.float64)
    for index in order.tolist():
        region = regions[index]
        equations: tuple[int, ...] = ()
        form, remarks = region.form, ["The objective is concave."]
        if is_bent[index] and concave:
            equations, form = _concave_face(region, points[index])
            remarks = [
                "The region is not concave. This is the concave face that holds its optimum:",
                "the equations pick the face, and the objective is the profit only on it.",
            ]
        elif is_bent[index]:
            remarks = ["The objective is NOT concave. Use a global solver, not HiGHS."]
        form = _restate(form, from_plan) * problem.money
        program = Program(demand, values[index] * problem.money, remarks)
        plan = {i: program.add_variable(name) for i, name in enumerate(names)} | {3: 1.0}
        program.profit = sum(plan[i] * plan[j] * form[i, j] for i in plan for j in plan)
        for f, facet in enumerate(region.facets):
            row = facet @ from_plan
            row[np.abs(row) <= 1e-15 * (np.abs(facet) @ np.abs(from_plan))] = 0.0
            if row[: len(names)].any():
                excess = -sum(plan[i] * row[i] for i in plan)
                program.add_row(f"facet{f + 1}", excess, f in equations)
        yield program


def _restate(form: Floats, from_plan: Floats) -> Floats:
    """The form in the plan's variables, without the rounding errors that solvers warn of."""
    size = np.abs(from_plan.T) @ np.abs(form) @ np.abs(from_plan)
    roots = np.sqrt(size.diagonal())
    form = from_plan.T @ form @ from_plan
    return np.where(np.abs(form) > 1e-14 * np.maximum(size, np.outer(roots, roots)), form, 0.0)


def _concave_face(region: Region, point: Floats) -> tuple[tuple[int, ...], Floats]:
    """The fewest facets through `point` on which the form is concave, and a concave stand-in."""
    active = np.flatnonzero(region.facets @ point <= 100 * _NOISE).tolist()
    size = np.abs(region.form[:3, :3]).max()
    for count in (1, 2, 3):
        for chosen in itertools.combinations(active, count):
            facets = region.facets[list(chosen)]
            if np.linalg.matrix_rank(facets[:, :3], tol=1e-10) < count:
                continue
            away = np.vstack([np.linalg.pinv(facets[:, :3]) @ facets, np.zeros(4)])
            onto = np.eye(4) - away
            form = onto.T @ region.form @ onto - size * away.T @ away
            if np.linalg.eigvalsh(form[:3, :3])[-1] <= _NOISE * max(size, 1.0):
                return chosen, form
    # The optimum is off every facet, so the upward curvature is only rounding.
    return (), region.form
