"""The `substock` command: its subcommands, and turning errors into messages and exit statuses."""

import gc
import importlib
import os
import pkgutil
import sys
import threading
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import substock
from formulations.errors import (
    IncompletePlantError,
    InfeasibleLimitsError,
    InputError,
    SubstockError,
    UnstablePlantError,
)
from substock import commands
from substock.commands._progress import reporting
from substock.files.reading import readings
from substock.text import printable


def _version(wanted: bool) -> None:
    if wanted:
        print(substock.versions())
        raise typer.Exit


def _front(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_version, is_eager=True, help="Print versions and exit."
        ),
    ] = False,
) -> None:
    """What to make, stock, convert and charge when products substitute for each other."""


def command_modules() -> dict[str, str]:
    """The module of each command, by the command's name."""
    names = [m.name for m in pkgutil.iter_modules(commands.__path__) if not m.name.startswith("_")]
    return {name.replace("_", "-"): f"substock.commands.{name}" for name in names}


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_front)
    modules = command_modules()
    for name in [n for n in modules if n in arguments[:1]] or modules:
        app.command(name)(importlib.import_module(modules[name]).command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run a command. Returns 0 if done, 2 for bad input, 130 after Ctrl-C, and otherwise 1."""
    shared: dict[str, Any] = {}
    try:
        with reporting(), readings():
            _application(arguments)(list(arguments), prog_name="substock", obj=shared)
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return 130
    except (IncompletePlantError, UnstablePlantError, InfeasibleLimitsError) as error:
        return _fail(f"{shared['file']}: {error}" if "file" in shared else error, 2)
    except InputError as error:
        return _fail(error, 2)
    except SubstockError as error:
        return _fail(error, 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}." if error.filename else error, 1)
    except MemoryError:
        return _fail("the machine ran out of memory. Close other programs or use larger lots.", 1)
    return 0


def _fail(message: object, status: int) -> int:
    print(printable(f"Error: {message}"), file=sys.stderr)
    return status


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The linear algebra here is on long thin arrays, where BLAS threads only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the solvers makes a million objects that the collector need not keep visiting.
    gc.set_threshold(200_000)
    status = run(sys.argv[1:])
    gc.freeze()
    if any(thread.name == "highs" for thread in threading.enumerate()):
        # HiGHS cannot be stopped inside a factorisation, and crashes an orderly shutdown.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


if __name__ == "__main__":
    main()
