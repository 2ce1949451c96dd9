import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from substock import DataWarning, Substitution
from substock.files.plant_data import plant_to_dict
from substock.studies.cases import package_version
from substock.studies.tasks import DONE, FAILED, OUT_OF_REACH, TASKS, perform
from substock.studies.thesis.plants import line

PLANT = plant_to_dict(line((0.4, 0.4), (0.2, 0.2), (2, 0.5), Substitution(5, 1)))


def run(task, **options):
    return perform(task, {"plant": PLANT, **options}, package_version())


@pytest.mark.parametrize(
    ("task", "options", "cost"),
    [
        ("solve", {"method": "iteration"}, 1.378557),
        ("optimum", {"tolerance": 1e-7, "max_states": 100_000}, 1.378557),
        ("evaluate", {"policy": "prio-dh"}, 1.449281),
        ("bound", {"name": "rationing"}, 1.356826),
    ],
)
def test_each_task_gives_the_known_cost(task, options, cost):
    record = run(task, **options)
    assert (record.outcome, record.note) == (DONE, "")
    assert record.results["average_cost"] == pytest.approx(cost, abs=2e-6)


def test_an_optimum_that_does_not_fit_gives_no_figure():
    record = run("optimum", tolerance=1e-7, max_states=200)
    assert (record.outcome, record.results) == (OUT_OF_REACH, {})


def test_a_warning_is_kept_with_the_result():
    record = run("evaluate", policy="lq-stla", method="simulation", precision=1e-9, time_limit=0)
    assert record.outcome == DONE
    assert "ran out of time" in record.note


def test_cases_on_threads_of_one_worker_keep_their_own_warnings(monkeypatch):
    together = threading.Barrier(3, timeout=60)

    def task(plant, text):
        together.wait()
        warnings.warn(text, DataWarning, stacklevel=1)
        together.wait()
        return {}

    monkeypatch.setitem(TASKS, "warn", task)
    with ThreadPoolExecutor(3) as pool:
        assert [r.note for r in pool.map(lambda text: run("warn", text=text), "aab")] == [*"aab"]


def test_a_worker_of_another_version_does_not_answer():
    record = perform("bound", {"plant": PLANT, "name": "fcfs"}, "99")
    assert record.outcome == FAILED
    assert "Install 99" in record.note
