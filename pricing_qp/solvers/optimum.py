"""The global maximum of a piecewise profit, by enumeration alone or by QPs that it checks."""

from dataclasses import dataclass

import numpy as np

from formulations.errors import SolverError
from formulations.market.demand import Floats
from pricing_qp.geometry.piecewise import Piecewise
from pricing_qp.geometry.regions import generate
from pricing_qp.solvers import enumeration
from pricing_qp.solvers.modellers import solver_for
from pricing_qp.solvers.splitting import Splitting

AGREEMENT = 1e-6  # between the two routes, as a share of the optimum


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point, and the work done.

    `bound` is the enumeration's maximum and `rounding` its likely error, in the user's currency.
    """

    point: Floats
    bound: float
    rounding: float
    regions: int
    regions_solved: int
    programs: int = 0
    stalled: int = 0

    def error_of(self, profit: float) -> float:
        """How far from optimal a plan is whose profit was taken from the demand curves.

        Raises
        ------
        SolverError
            If the demand curves do not bear out the regions' maximum.
        """
        if not abs(profit - self.bound) <= AGREEMENT * abs(self.bound) + 1e3 * self.rounding:
            raise SolverError(
                f"the regions promise a profit of {self.bound:.12g}, but their plan earns "
                f"{profit:.12g}. Please report this market."
            )
        return abs(profit - self.bound) + self.rounding


def maximise(problem: Piecewise, modeller: str | None) -> Optimum:
    """Solve with QPs posed in the named language, or with None by enumeration alone.

    Raises
    ------
    SolverError
        If the QPs and the enumeration disagree on any region.
    """
    regions = generate(problem)
    values, points = enumeration.maximise(regions)
    best, money = int(values.argmax()), problem.money
    rounding = 1e-14 * max(1.0, float(np.abs(regions.forms[best]).sum()))
    summary = (float(values[best]) * money, rounding * money, len(regions))
    if modeller is None:
        return Optimum(points[best], *summary, len(regions))

    route = Splitting(solver_for(modeller))
    route.search(regions)
    found = {index: float(regions[index].value(point)) for index, point in route.points.items()}
    winner = max(found, key=found.__getitem__, default=best)
    # The last pair vouches for the regions that a bound left out.
    for index, value in [*found.items(), (best, found.get(winner, -np.inf))]:
        if not abs(value - values[index]) <= AGREEMENT * abs(values[best]) + 1e3 * rounding:
            raise SolverError(
                f"HiGHS and the KKT enumeration disagree on region {index + 1} of {len(regions)}: "
                f"a profit of {value * money:.12g} against {values[index] * money:.12g}. Use the "
                "method kkt, and please report this market."
            )
    return Optimum(route.points[winner], *summary, len(found), route.programs, route.stalled)
