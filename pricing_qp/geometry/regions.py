"""Regions: the polytopes on which a piecewise profit is one quadratic.

Start from the box of all sensible plans, and cut it by the pieces of one outcome after another.
A part without an interior is dropped, as its neighbours cover it.
"""

import itertools
import logging
from dataclasses import dataclass

import numpy as np

from formulations.errors import OutOfReachError, SolverError
from formulations.market.demand import Floats
from pricing_qp.geometry import cutting
from pricing_qp.geometry.cutting import Integers
from pricing_qp.geometry.piecewise import FIRST, ONE, SECOND, THIRD, Pieces, Piecewise

MOST_REGIONS = 500_000  # about 1 GB while they are cut


@dataclass(frozen=True, eq=False)
class Region:
    """Maximise x' `form` x where `facets` · x ≥ 0. `masks` has each vertex's facets as bits."""

    form: Floats
    facets: Floats
    vertices: Floats
    masks: Integers

    def value(self, points: Floats) -> Floats:
        """The objective at one point, or at each row."""
        return ((points @ self.form) * points).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Regions:
    """Many regions, packed as `pricing_qp.geometry.cutting` describes."""

    forms: Floats
    starts: Integers
    facets: Floats
    vertices: Floats
    masks: Integers

    def __len__(self) -> int:
        return len(self.forms)

    def __getitem__(self, index: int) -> Region:
        facets, vertices = map(slice, self.starts[index], self.starts[index + 1])
        return Region(
            self.forms[index], self.facets[facets], self.vertices[vertices], self.masks[vertices]
        )


def generate(problem: Piecewise) -> Regions:
    """All regions of the problem that have an interior.

    Raises
    ------
    OutOfReachError
        If there are more than `MOST_REGIONS`.
    """
    regions, total = _box(problem), len(problem.terms)
    for done, pieces in enumerate(problem.terms, start=1):
        regions = _refine(regions, pieces)
        if len(regions) > MOST_REGIONS:
            raise OutOfReachError(
                f"the first {done} of {total} distinct outcomes already make {len(regions):,} "
                f"regions, and the limit is {MOST_REGIONS:,}. Merge similar outcomes, or use the "
                "late-markdown or single-period model, which take any number."
            )
        if len(regions) > 10_000:
            logging.getLogger("substock").info(
                f"Outcome {done} of {total}: {len(regions):,} regions."
            )
    return regions


def _unit_normals(rows: Floats) -> Floats:
    lengths = np.sqrt((rows[..., :3] ** 2).sum(axis=-1, keepdims=True))
    return rows / np.where(lengths > 0, lengths, 1.0)


def _box(problem: Piecewise) -> Regions:
    lower, upper = problem.lower, problem.upper
    sides = [FIRST - lower[0], upper[0] - FIRST, SECOND - lower[1], upper[1] - SECOND]
    limits = (lower.tolist(), upper.tolist())
    vertices, masks = [], []
    for i, j, k in itertools.product((0, 1), repeat=3):
        first, second = limits[i][0], limits[j][1]
        vertices.append([first[2] * k + first[3], second[2] * k + second[3], k, 1.0])
        masks.append(1 << i | 4 << j | 16 << k)
    return Regions(
        problem.common[None],
        np.array([[0, 0], [6, 8]], dtype=np.int64),
        _unit_normals(np.array([*sides, THIRD, ONE - THIRD])),
        np.array(vertices),
        np.array(masks, dtype=np.int64),
    )


def _refine(old: Regions, pieces: Pieces) -> Regions:
    conditions, room = _unit_normals(pieces.conditions), 3 * len(old) // 2 + 200
    while True:
        starts, origins = np.zeros((room + 1, 2), np.int64), np.empty((room, 2), np.int64)
        facets, vertices = np.empty((8 * room, 4)), np.empty((10 * room, 4))
        masks, heights = np.empty(10 * room, np.int64), np.empty(cutting.MOST_VERTICES)
        new = (starts, facets, vertices, masks, origins, heights)
        count = cutting.refine(old.starts, old.facets, old.vertices, old.masks, conditions, *new)
        if count != cutting.OUT_OF_ROOM:
            break
        room *= 2
    if count <= 0:
        raise SolverError(
            "rounding errors broke a region apart. Check that the market's demands and shocks "
            "are within a factor of a million of each other."
        )
    forms = old.forms[origins[:count, 0]] + pieces.forms[origins[:count, 1]]
    num_facets, end = starts[count]
    return Regions(forms, starts[: count + 1], facets[:num_facets], vertices[:end], masks[:end])
