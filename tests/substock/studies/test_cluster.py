import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import substock
from substock.studies.store import Store

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

# The status pages are served even without a dashboard, so they are bound too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each in a process of its own."""
    contact = ["--scheduler-file", str(tmp_path / "scheduler.json")]
    with ExitStack() as stack:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *contact, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen([*command, *options], cwd=tmp_path))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        scheduler = start("scheduler", "--port", "0")
        while not (tmp_path / "scheduler.json").exists():
            assert scheduler.status() != psutil.STATUS_ZOMBIE
            time.sleep(0.05)
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
        workers = [start("worker", *options) for _ in range(2)]
        with distributed.Client(scheduler_file=contact[1], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=600)
            address = client.scheduler.address
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


def after_five_cases(monkeypatch, action):
    add = Store.add

    def add_then_act(store, case, record):
        add(store, case, record)
        if len(store.records) == 5:
            action()

    monkeypatch.setattr(Store, "add", add_then_act)


def test_a_cluster_gives_the_local_table_even_if_a_worker_is_killed(
    cluster, market_grid, tmp_path, monkeypatch
):
    sockets = [s for p in (cluster.scheduler, *cluster.workers) for s in p.net_connections()]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}
    grid = market_grid()
    local = substock.study(grid, tmp_path / "local", jobs=2).table
    assert set(local.outcome) == {"done"}
    whole = substock.study(grid, tmp_path / "whole", scheduler=cluster.address).table
    pd.testing.assert_frame_equal(whole, local, check_exact=True)

    victim = cluster.workers[0]
    victim.suspend()  # so that it is sure to hold unfinished cases when it dies
    after_five_cases(monkeypatch, victim.kill)
    maimed = substock.study(grid, tmp_path / "maimed", scheduler=cluster.address).table
    pd.testing.assert_frame_equal(maimed, local, check_exact=True)
    assert len((tmp_path / "maimed" / "results.jsonl").read_text().splitlines()) == len(local)


def test_losing_the_scheduler_keeps_the_finished_cases(cluster, market_grid, tmp_path, monkeypatch):
    cluster.workers[0].suspend()  # so that the study cannot finish first
    after_five_cases(monkeypatch, cluster.scheduler.kill)
    with pytest.raises(substock.SubstockError, match="was lost"):
        substock.study(market_grid(), tmp_path, scheduler=cluster.address)
    assert len(Store(tmp_path).records) >= 5
    assert {record.outcome for record in Store(tmp_path).records.values()} == {"done"}


def test_a_scheduler_that_does_not_answer_is_bad_input(market_grid, tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(substock.InputError, match="cannot connect"):
            substock.study(market_grid(), tmp_path, scheduler=address)


def test_without_dask_the_message_names_the_extra(market_grid, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(substock.InputError, match=r"substock\[cluster\]"):
        substock.study(market_grid(), tmp_path, scheduler="tcp://127.0.0.1:1")
