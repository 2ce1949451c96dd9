"""Running the cases that a store lacks, under a progress bar."""

import logging
from collections.abc import Sequence
from contextlib import closing

from rich import progress
from rich.console import Console

from substock.studies.cases import Case
from substock.studies.store import Store

_LOG = logging.getLogger("substock")


def run_missing(
    name: str, cases: Sequence[Case], store: Store, jobs: int, scheduler: str | None
) -> None:
    """Run each unsettled case once, and store its record as soon as it arrives."""
    distinct = {case.key: case for case in cases}
    missing = [case for case in distinct.values() if not store.is_settled(case)]
    if not missing:
        return
    if scheduler is None:
        from substock.studies.local import run_locally

        arrivals = run_locally(missing, jobs)
    else:
        from substock.studies.cluster import run_on_cluster

        arrivals = run_on_cluster(missing, scheduler)
    total, stored = len(distinct), len(distinct) - len(missing)
    with _bar() as bar, closing(arrivals):
        line = bar.add_task(name, total=total, completed=stored)
        for count, (case, record) in enumerate(arrivals, start=stored + 1):
            store.add(case, record)
            bar.advance(line)
            if bar.disable:
                _LOG.info("%s: %d of %d cases", name, count, total)


def _bar() -> progress.Progress:
    console = Console(stderr=True)
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        refresh_per_second=2,
        redirect_stdout=False,
        disable=not (console.is_terminal or console.is_jupyter),
    )
