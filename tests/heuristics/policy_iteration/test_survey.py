"""The box around the resting point is solved whole, and holds only states that can be left."""

import substock
from benchmarks.errors import random_line


def test_a_line_finds_the_long_runs_that_lie_at_the_bottom_of_the_box():
    """Cut off at a backlog of five lots, it gave 0.5991403 ± 0.000003."""
    solution = substock.solve(random_line(2228), method="iteration", tolerance=1e-5)
    assert abs(solution.average_cost - 0.59908894) <= solution.error + 1e-8


def test_a_line_never_holds_a_product_that_it_could_not_get_rid_of():
    """Two lots of the product without demand stayed for ever, at a cost of 3.524 ± 0.002."""
    solution = substock.solve(random_line(2142), method="iteration", tolerance=1e-3)
    assert solution.hedging_point["P0"] == 0
    assert abs(solution.average_cost - 3.3532062) <= solution.error + 1e-7
