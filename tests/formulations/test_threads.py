"""Threads change the speed of an exact solve, and nothing else."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import substock
from formulations import threads
from formulations.threads import using_threads
from heuristics.policy_iteration.budget import Budget
from substock.solving.exact import Problem
from substock.solving.pipeline import iterated
from substock.solving.settings import Settings

PLANT = substock.Plant(
    [substock.Product(f"P{i}", 0.18, 1, 1, 5 * i) for i in range(1, 5)], substock.Substitution(5, 1)
)


def solved(count):
    return substock.solve(PLANT, method="iteration", tolerance=1e-5, threads=count)


def test_the_answer_is_the_same_to_the_last_digit_on_any_threads_and_callers():
    alone = solved(1)
    assert alone.states > 4 * threads._SMALLEST_BLOCK
    with ThreadPoolExecutor(3) as callers:
        for other in callers.map(solved, (2, 2, 5)):
            assert (other.average_cost, other.error) == (alone.average_cost, alone.error)
            assert np.array_equal(other.policy.table.choices, alone.policy.table.choices)


def test_the_answer_does_not_depend_on_the_threads_of_blas():
    code = f"from {__name__} import solved; s = solved(1); print(s.average_cost, s.error)"
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", code],
            env=os.environ
            | {"OPENBLAS_NUM_THREADS": count, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        for count in "12"
    }
    assert len(printed) == 1


def test_a_helper_thread_that_never_comes_holds_nothing_up():
    release = threading.Event()
    with using_threads(2):
        blocked = threads._pool.get()[0].submit(release.wait, 120)
        cost = iterated(Problem.of(PLANT), Settings("iteration", 1e-5), Budget(10**6)).cost
        assert not blocked.done()
        release.set()
    assert cost == solved(1).average_cost
