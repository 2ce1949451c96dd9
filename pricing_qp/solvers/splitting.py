"""Face splitting: the maximum over all regions, with convex QPs only.

HiGHS must never see an objective that is not concave, as it may call a wrong answer optimal. On a
face where the objective is not concave the maximum lies on the boundary, so the face is replaced by
its facets; edges have a closed form. A face on which HiGHS fails is split in the same way, and its
stationary point is added. A region is left out if a bound shows that it cannot hold the optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from formulations.market.demand import Floats
from pricing_qp.geometry.faces import ConcaveProgram, Face
from pricing_qp.geometry.regions import Region, Regions

Solver = Callable[[ConcaveProgram], Floats | None]

_MARGIN = 1e-12  # a bound must lose by more than rounding


@dataclass
class Splitting:
    """A solver, the best point of each region that was solved, and counts of the QPs."""

    solver: Solver
    points: dict[int, Floats] = field(default_factory=dict)
    programs: int = 0
    stalled: int = 0

    def search(self, regions: Regions) -> None:
        """Solve every region that may hold the optimum, the most promising first."""
        bounds, best = _first_bounds(regions)
        for index in np.argsort(-bounds).tolist():
            if bounds[index] < best - _MARGIN:
                break
            region = regions[index]
            if Face(region).bound() >= best - _MARGIN:
                self.points[index] = self.maximise(region)
                best = max(best, float(region.value(self.points[index])))

    def maximise(self, region: Region) -> Floats:
        """The best point of one region."""
        whole = Face(region)
        point, is_solved = self._attempt(whole)
        if is_solved:
            return point
        candidates = np.vstack([whole.edge_points(), point])
        for facet in range(len(region.facets)):
            face = Face(region, facet)
            if face.is_concave and face.bound() >= region.value(candidates).max() - _MARGIN:
                candidates = np.vstack([candidates, self._attempt(face)[0]])
        return candidates[region.value(candidates).argmax()]

    def _attempt(self, face: Face) -> tuple[Floats, bool]:
        """A point of the face, and whether it is the best one."""
        if not face.is_concave:
            return face.centre, False
        self.programs += 1
        coordinates = self.solver(face.program())
        if coordinates is None or not np.isfinite(coordinates).all():
            self.stalled += 1
            return face.stationary_point(), False
        return face.point(coordinates), True


def _first_bounds(regions: Regions) -> tuple[Floats, float]:
    """`Face.bound` for all regions at once, touching at the centre only, and the best vertex."""
    firsts, counts = regions.starts[:-1, 1], np.diff(regions.starts[:, 1])
    curvatures, axes = np.linalg.eigh(regions.forms[:, :3, :3])
    bounds, best = np.full(len(regions), -np.inf), -np.inf
    centres = np.add.reduceat(regions.vertices, firsts) / counts[:, None]
    for position in range(counts.max()):
        vertex = regions.vertices[firsts + np.minimum(position, counts - 1)]
        values = np.einsum("ri,rij,rj->r", vertex, regions.forms, vertex)
        offsets = np.einsum("ri,rij->rj", (vertex - centres)[:, :3], axes)
        bounds = np.maximum(bounds, values - (np.minimum(curvatures, 0) * offsets**2).sum(axis=1))
        best = max(best, float(values.max()))
    return bounds, best
