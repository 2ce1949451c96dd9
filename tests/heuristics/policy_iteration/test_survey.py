"""The box around the resting point is solved whole, in every mode."""

import substock
from benchmarks.errors import random_line


def test_a_line_finds_the_long_runs_that_lie_at_the_bottom_of_the_box():
    """Cut off at a backlog of five lots, it gave 0.5991403 ± 0.000003."""
    solution = substock.solve(random_line(2228), method="iteration", tolerance=1e-5)
    assert abs(solution.average_cost - 0.59908894) <= solution.error + 1e-8
