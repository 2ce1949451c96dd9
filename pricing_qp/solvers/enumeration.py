"""KKT enumeration: the exact maximum of any quadratic on a polytope, concave or not.

The maximum is a stationary point on the intersection of 0, 1, 2 or 3 facets. So solve for the
stationary point of the interior, of each facet and of each edge, add the vertices, and keep the
best that is feasible. A singular system is skipped: its value is also reached on a smaller face.
"""

import numpy as np

from formulations.compiling import kernel
from formulations.market.demand import Floats
from pricing_qp.geometry.cutting import FLAT, Integers
from pricing_qp.geometry.regions import Regions


def maximise(regions: Regions) -> tuple[Floats, Floats]:
    """The maximum of each region, and a point that attains it."""
    values, points = np.empty(len(regions)), np.empty((len(regions), 4))
    packed = (regions.forms, regions.starts, regions.facets, regions.vertices, regions.masks)
    _maximise(*packed, values, points, np.empty((4, 4)))
    return values, points


@kernel
def _pair(form: Floats, left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(4):
        for j in range(4):
            total += left[i] * form[i, j] * right[j]
    return total


@kernel
def _keep(form: Floats, facets: Floats, point: Floats, value: float, best: Floats) -> float:
    """Copy the point into `best` if it is feasible and beats `value`. Returns the better value."""
    own = _pair(form, point, point)
    if not own > value:
        return value
    for f in range(len(facets)):
        height = 0.0
        for k in range(4):
            height += facets[f, k] * point[k]
        if not height >= -10 * FLAT:
            return value
    for k in range(4):
        best[k] = point[k]
    return own


@kernel
def _climb(form: Floats, point: Floats, directions: Floats) -> bool:
    """Move to the stationary point along the directions, if the form is strictly concave on them.

    The directions are made conjugate one by one, which is Gaussian elimination on the KKT system.
    """
    for d in range(len(directions)):
        curvature = _pair(form, directions[d], directions[d])
        if not curvature < 0:
            return False
        step = _pair(form, directions[d], point) / curvature
        for k in range(3):
            point[k] -= step * directions[d, k]
        for later in range(d + 1, len(directions)):
            share = _pair(form, directions[d], directions[later]) / curvature
            for k in range(3):
                directions[later, k] -= share * directions[d, k]
    return True


@kernel
def _maximise(
    forms: Floats,
    starts: Integers,
    all_facets: Floats,
    vertices: Floats,
    masks: Integers,
    values: Floats,
    points: Floats,
    scratch: Floats,
) -> None:
    point = scratch[3]
    for region in range(len(forms)):
        form, best, value = forms[region], points[region], -np.inf
        facets = all_facets[starts[region, 0] : starts[region + 1, 0]]
        first, end = starts[region, 1], starts[region + 1, 1]
        for v in range(first, end):
            value = _keep(form, facets[:0], vertices[v], value, best)
        for v in range(first, end):
            for w in range(first, v):
                shared = masks[v] & masks[w]
                if shared & (shared - 1):
                    for k in range(4):
                        point[k], scratch[0, k] = vertices[v, k], vertices[w, k] - vertices[v, k]
                    if _climb(form, point, scratch[:1]):
                        value = _keep(form, facets, point, value, best)
        for f in range(len(facets) + 1):  # each facet, and then the interior
            for k in range(4):
                point[k] = vertices[first, k]
                for d in range(3):
                    scratch[d, k] = 1.0 if d == k else 0.0
            free = 3
            if f < len(facets):
                # The facet's equation gives the variable with the largest coefficient.
                pivot, free = 0, 0
                for k in range(3):
                    if abs(facets[f, k]) > abs(facets[f, pivot]):
                        pivot = k
                point[pivot] = -facets[f, 3] / facets[f, pivot]
                for k in range(3):
                    if k != pivot:
                        slope = -facets[f, k] / facets[f, pivot]
                        point[pivot] += slope * point[k]
                        scratch[free, free] = 0.0
                        scratch[free, k], scratch[free, pivot] = 1.0, slope
                        free += 1
            if _climb(form, point, scratch[:free]):
                value = _keep(form, facets, point, value, best)
        values[region] = value
