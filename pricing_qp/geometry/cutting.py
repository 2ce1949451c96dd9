"""Cutting convex polytopes in three dimensions by planes.

A polytope is its facets, its vertices, and for each vertex a mask with one bit for every facet
that it lies on. Two vertices span an edge exactly if they share two facets. Polytopes are packed
one after another, and row k of `starts` gives the first facet and first vertex of polytope k.
"""

import numpy as np
from numpy.typing import NDArray

from formulations.compiling import kernel
from formulations.market.demand import Floats

Integers = NDArray[np.int64]

FLAT = 1e-13  # a vertex this near a plane is on it
# The pieces have fewer than 16 directions of facets between them, each with two sides.
MOST_FACETS, MOST_VERTICES = 60, 128
OUT_OF_ROOM, TOO_COMPLEX = -1, -2


@kernel
def _cut(
    facets: Floats,
    vertices: Floats,
    masks: Integers,
    num_facets: int,
    num_vertices: int,
    plane: Floats,
    heights: Floats,
) -> tuple[int, int]:
    """Keep the side where plane · x ≥ 0, in place. Returns the new counts, 0 if it is flat."""
    alive, outside = 0, False
    for v in range(num_vertices):
        height = plane[3]
        for k in range(3):
            height += plane[k] * vertices[v, k]
        heights[v] = height
        if height > FLAT:
            alive |= masks[v]
        outside |= height < -FLAT
    if not outside:
        return num_facets, num_vertices
    if alive == 0:
        return 0, 0

    end = num_vertices
    for v in range(num_vertices):
        for w in range(num_vertices if heights[v] > FLAT else 0):
            shared = masks[v] & masks[w]
            if heights[w] < -FLAT and shared & (shared - 1):
                if end == MOST_VERTICES or num_facets == MOST_FACETS:
                    return TOO_COMPLEX, 0
                share = heights[v] / (heights[v] - heights[w])
                for k in range(4):
                    vertices[end, k] = vertices[v, k] + share * (vertices[w, k] - vertices[v, k])
                masks[end], heights[end] = shared, 0.0
                end += 1

    # A facet survives only with a vertex strictly inside.
    kept_facets = 0
    for f in range(num_facets):
        if alive >> f & 1:
            for k in range(4):
                facets[kept_facets, k] = facets[f, k]
            kept_facets += 1
    for k in range(4):
        facets[kept_facets, k] = plane[k]
    kept = 0
    for v in range(end):
        if heights[v] >= -FLAT:
            mask, bit = 0, 0
            for f in range(num_facets):
                if alive >> f & 1:
                    mask |= (masks[v] >> f & 1) << bit
                    bit += 1
            masks[kept] = mask | (1 << bit if heights[v] <= FLAT else 0)
            for k in range(4):
                vertices[kept, k] = vertices[v, k]
            kept += 1
    return kept_facets + 1, kept


@kernel
def refine(
    starts: Integers,
    facets: Floats,
    vertices: Floats,
    masks: Integers,
    conditions: Floats,
    new_starts: Integers,
    new_facets: Floats,
    new_vertices: Floats,
    new_masks: Integers,
    origins: Integers,
    heights: Floats,
) -> int:
    """Cut every polytope by every piece's conditions, and keep the parts with an interior.

    `origins` gets the polytope and piece of each part. Returns their number, or a code below 0.
    """
    count, facet_end, vertex_end = 0, 0, 0
    for parent in range(len(starts) - 1):
        for piece in range(len(conditions)):
            if (
                count == len(origins)
                or facet_end + MOST_FACETS > len(new_facets)
                or vertex_end + MOST_VERTICES > len(new_vertices)
            ):
                return OUT_OF_ROOM
            own_facets, own_vertices = new_facets[facet_end:], new_vertices[vertex_end:]
            own_masks = new_masks[vertex_end:]
            first_facet, first_vertex = starts[parent, 0], starts[parent, 1]
            num_facets = starts[parent + 1, 0] - first_facet
            num_vertices = starts[parent + 1, 1] - first_vertex
            for f in range(num_facets):
                for k in range(4):
                    own_facets[f, k] = facets[first_facet + f, k]
            for v in range(num_vertices):
                own_masks[v] = masks[first_vertex + v]
                for k in range(4):
                    own_vertices[v, k] = vertices[first_vertex + v, k]
            for row in range(conditions.shape[1]):
                plane = conditions[piece, row]
                num_facets, num_vertices = _cut(
                    own_facets, own_vertices, own_masks, num_facets, num_vertices, plane, heights
                )
                if num_facets <= 0:
                    break
            if num_facets < 0:
                return TOO_COMPLEX
            if num_facets > 0:
                facet_end, vertex_end = facet_end + num_facets, vertex_end + num_vertices
                origins[count, 0], origins[count, 1] = parent, piece
                count += 1
                new_starts[count, 0], new_starts[count, 1] = facet_end, vertex_end
    return count
