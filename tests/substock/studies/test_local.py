import psutil

from substock import Substitution
from substock.studies.local import run_locally
from substock.studies.thesis.plants import line, plant_case

PLANT = line((0.4, 0.4), (0.2, 0.2), (2, 0.5), Substitution(5, 1))
BOUND = plant_case({}, "bound", PLANT, name="fcfs")
ENDLESS = plant_case(
    {}, "evaluate", PLANT, policy="lq-stla", method="simulation", precision=1e-9, time_limit=600
)


def workers():
    children = psutil.Process().children()
    alive = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in alive if any("popen_loky" in word for word in child.cmdline())]


def test_a_crash_fails_one_case_and_the_rest_go_on():
    before, arrivals = workers(), run_locally([BOUND, ENDLESS, BOUND, BOUND], jobs=1)
    records = [next(arrivals)[1]]
    (worker,) = set(workers()) - set(before)
    assert worker.environ()["OPENBLAS_NUM_THREADS"] == worker.environ()["NUMBA_NUM_THREADS"] == "1"
    worker.kill()
    records += [record for _, record in arrivals]
    assert [record.outcome for record in records] == ["done", "failed", "done", "done"]
    assert "worker process died" in records[1].note


def test_stopping_early_ends_the_workers_in_the_middle_of_their_cases():
    before, arrivals = workers(), run_locally([BOUND, ENDLESS, ENDLESS], jobs=2)
    next(arrivals)
    assert len(workers()) == len(before) + 2
    arrivals.close()
    assert workers() == before
