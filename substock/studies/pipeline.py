"""`study`: from a name or a grid to stored results, a table and a report."""

import os
import random
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from formulations import checks
from formulations.errors import InputError
from formulations.resources import available_cores
from substock.files.atomic import check_writable
from substock.studies.cases import Case, Study
from substock.studies.catalogue import NAMES, named_study
from substock.studies.claims import SAMPLE_ONLY
from substock.studies.grids import read_grid
from substock.studies.result import StudyResult
from substock.studies.running import run_missing
from substock.studies.store import FILE_NAME, Store

_QUICK_INSTANCES = 6


def study(
    name_or_grid: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> StudyResult:
    """Run one of the thesis's studies or a grid, and write its table, figures and report.

    Results are stored as they finish, so a second call goes on where the first stopped. A case
    that fails is recorded in the table, and the others go on.

    Parameters
    ----------
    name_or_grid
        A study's name, or the path of a plant or market file with lists of values.
    out
        The folder for all output. It is created if need be, and studies may share one.
    quick
        Run only a small sample of the plants or markets.
    jobs
        The number of worker processes, each with one thread. By default one for each core.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.

    Raises
    ------
    InputError
        If an argument or the grid is wrong, or the scheduler does not answer.
    """
    started = time.monotonic()
    workers = _workers(jobs, scheduler)
    chosen = _find(name_or_grid)
    folder = _folder(out)
    store, cases = Store(folder), _sample(chosen.cases) if quick else chosen.cases
    reused = sum(map(store.is_settled, cases))
    run_missing(chosen.name, cases, store, workers, scheduler)

    from substock.studies.report import write_outputs  # matplotlib is slow to import

    whole = tabulate(chosen, store, cases)
    claims = chosen.claims(whole)
    if quick:
        claims = [replace(claim, verdict=SAMPLE_ONLY) for claim in claims]
    table = whole[whole.outcome.notna()].reset_index(drop=True)
    result = StudyResult(chosen.name, chosen.title, bool(quick), table, claims, reused)
    files = write_outputs(chosen, result, chosen.charts(whole), folder)
    return replace(result, files=files, seconds=time.monotonic() - started)


def tabulate(chosen: Study, store: Store, cases: Sequence[Case]) -> pd.DataFrame:
    """A row for every case of the study, with results for those among `cases`."""
    wanted = {id(case) for case in cases}
    records = [store.records[case.key] if id(case) in wanted else None for case in chosen.cases]
    labels = pd.DataFrame([case.labels for case in chosen.cases])
    results = pd.DataFrame([record.results if record else {} for record in records])
    columns = results.columns if chosen.columns is None else chosen.columns
    return labels.join(results.reindex(columns=[c for c in columns if c not in labels])).assign(
        outcome=[record and record.outcome for record in records],
        note=[record and record.note for record in records],
    )


def _workers(jobs: int | None, scheduler: str | None) -> int:
    if scheduler is not None:
        checks.name(scheduler, "scheduler")
        if jobs is not None:
            raise InputError(
                "jobs counts processes on this machine, but a scheduler has its own workers. "
                "Give only one of the two."
            )
    return available_cores() if jobs is None else checks.whole_number(jobs, "jobs", at_least=1)


def _find(name_or_grid: str | os.PathLike[str]) -> Study:
    if not isinstance(name_or_grid, str | os.PathLike):
        raise InputError(
            f"the study is a {type(name_or_grid).__name__}. Give a name such as 'pooling', or the "
            "path of a grid."
        )
    path = Path(name_or_grid)
    if name_or_grid not in NAMES and (path.suffix or path.parent.name or path.is_file()):
        return read_grid(path)
    return named_study(checks.one_of(os.fspath(name_or_grid), NAMES, "study"))


def _folder(out: str | os.PathLike[str]) -> Path:
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out is {out!r}. Give the name of a folder.")
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: cannot make this folder ({error.strerror}). Choose another name."
        ) from None
    check_writable(Path(out, FILE_NAME))
    return Path(out)


def _sample(cases: Sequence[Case]) -> list[Case]:
    fast = [case for case in cases if not case.slow]
    instances = sorted({case.labels["instance"] for case in fast})
    drawn = random.Random(0).sample(instances, min(_QUICK_INSTANCES, len(instances)))
    return [case for case in fast if case.labels["instance"] in drawn]
