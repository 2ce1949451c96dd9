"""Running cases on a Dask cluster, which gives a lost worker's cases to the others."""

from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError

from formulations.errors import InputError, SubstockError
from substock.studies.cases import Case, package_version
from substock.studies.tasks import FAILED, Record, perform


def run_on_cluster(
    cases: Sequence[Case], address: str
) -> Generator[tuple[Case, Record], None, None]:
    """Yield each case with its record, as they finish. Closing the generator cancels the rest.

    Raises
    ------
    InputError
        If Dask is not installed, or no scheduler answers at the address.
    SubstockError
        If the scheduler is lost on the way.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed. Run: pip install 'substock[cluster]'"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler {address!r}: cannot connect ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        work = ([case.task for case in cases], [case.arguments for case in cases])
        futures = client.map(perform, *work, version=package_version(), pure=False)
        case_of = dict(zip(futures, cases, strict=True))
        for future in as_completed(futures, client.loop):
            try:
                record = future.result()
            except (CancelledError, OSError):
                raise SubstockError(
                    f"the scheduler at {address} was lost. The finished cases are stored: run "
                    "the same command again to go on."
                ) from None
            except KilledWorker:
                record = Record(FAILED, note="every worker that tried this case died.")
            except Exception as error:
                record = Record(FAILED, note=f"the worker could not start the case: {error!r}")
            yield case_of[future], record
