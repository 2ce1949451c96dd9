"""A face of a region as a QP in its own coordinates.

The coordinates y start at the mean of the face's vertices and run along the eigenvectors of the
objective within the face, each scaled so that the face fits into −1 ≤ y ≤ 1. The objective is then
a constant plus Σ (slope_k y_k + curvature_k y_k²), and it is concave if no curvature is positive.
"""

from dataclasses import dataclass

import numpy as np

from formulations.market.demand import Floats
from pricing_qp.geometry.regions import Region

_STRAIGHT = 1e-14  # a curvature that changes the objective by no more than rounding does
_STEEPEST = 1e3  # HiGHS cycles on slopes near its tolerances, so the objective is made large


@dataclass(frozen=True, eq=False)
class ConcaveProgram:
    """Maximise slopes · y − bends · y² subject to rows · y ≤ limits and −1 ≤ y ≤ 1."""

    slopes: Floats
    bends: Floats
    rows: Floats
    limits: Floats


class Face:
    """The whole of a region, or with `facet` one of its facets."""

    def __init__(self, region: Region, facet: int | None = None) -> None:
        self.region, self.facet = region, facet
        self.own = np.full(len(region.masks), True)
        basis = np.eye(4)[:3]
        if facet is not None:
            self.own = (region.masks >> facet & 1).astype(bool)
            basis = np.linalg.svd(region.facets[facet : facet + 1, :3])[2][1:] @ basis
        self.vertices = region.vertices[self.own]
        self.centre = self.vertices.mean(axis=0)
        curvatures, turn = np.linalg.eigh(basis @ region.form @ basis.T)
        basis = turn.T @ basis
        corners = (self.vertices - self.centre) @ basis.T
        extents = np.maximum(np.abs(corners).max(axis=0), 1e-100)
        self.corners, self.axes = corners / extents, basis * extents[:, None]
        self.curvatures = curvatures * extents**2
        self.slopes = 2 * self.axes @ region.form @ self.centre

    @property
    def is_concave(self) -> bool:
        """Whether a convex solver may be given this face."""
        return bool(self.curvatures.max() <= _STRAIGHT)

    def bound(self) -> float:
        """No point of the face is better than this.

        Replacing the concave part of the objective by a tangent leaves a convex function above it,
        whose maximum is at a vertex. Several points of contact are tried.
        """
        bends = np.maximum(-self.curvatures, 0)
        contacts = np.concatenate([self.corners, self.corners / 2, 0 * self.corners[:1]])
        excess = (self.corners - contacts[:, None]) ** 2 @ bends
        return float((self.region.value(self.vertices) + excess).max(axis=1).min())

    def program(self) -> ConcaveProgram:
        """The concave face's QP, with every row and the objective scaled."""
        rows, limits = self._rows()
        size = (max(np.abs(self.slopes).max(), np.abs(self.curvatures).max()) or 1.0) / _STEEPEST
        return ConcaveProgram(
            self.slopes / size, np.maximum(-self.curvatures, 0) / size, rows, limits
        )

    def point(self, coordinates: Floats) -> Floats:
        """The point at these coordinates, drawn towards the centre if it is outside the face."""
        rows, limits = self._rows()
        reach = rows @ coordinates
        beyond = reach > limits
        share = (limits[beyond] / reach[beyond]).min(initial=1.0)
        return self.centre + share * coordinates @ self.axes

    def stationary_point(self) -> Floats:
        """The peak of a concave face if the face holds it, and otherwise some point of the face."""
        return self.point(self.slopes / np.maximum(-2 * self.curvatures, _STRAIGHT))

    def edge_points(self) -> Floats:
        """The face's vertices, and the best point of each of its edges."""
        masks = self.region.masks[self.own]
        shared = masks[:, None] & masks
        first, second = np.nonzero(np.triu(shared & (shared - 1), 1))
        start, along = self.vertices[first], self.vertices[second] - self.vertices[first]
        slope = (along @ self.region.form * start).sum(axis=1)
        share = np.clip(slope / np.maximum(-self.region.value(along), 1e-100), 0, 1)
        return np.concatenate([self.vertices, start + share[:, None] * along])

    def _rows(self) -> tuple[Floats, Floats]:
        touched = int(np.bitwise_or.reduce(self.region.masks[self.own]))
        others = [f for f in range(len(self.region.facets)) if touched >> f & 1 and f != self.facet]
        facets = self.region.facets[others]
        rows = -facets @ self.axes.T
        sizes = np.maximum(np.abs(rows).max(axis=1), 1e-100)
        return rows / sizes[:, None], np.maximum(facets @ self.centre, 0) / sizes
