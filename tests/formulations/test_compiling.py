"""A compile cache left by other sources is never used."""

import gc
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
from numba.extending import overload

import formulations.compiling
from heuristics.policy_iteration.budget import Budget

PARTS = """
from typing import NamedTuple
from formulations.compiling import kernel

class {name}(NamedTuple):
    count: int

@kernel
def factor():
    return {factor}

EXAMPLE = {name}(7)
"""
CALLER = """
from formulations.compiling import kernel
from formulations.parts import (
    EXAMPLE,
    factor,
)

@kernel
def scaled(lots):
    return factor() * lots.count

print(scaled(EXAMPLE), sum(scaled.stats.cache_hits.values()))
"""


def test_the_cache_is_reused_until_an_imported_file_changes(tmp_path):
    """A renamed class gave an AttributeError, and an edited callee its old result."""
    package = tmp_path / "formulations"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in ("compiling.py", "clock.py"):
        shutil.copy(Path(formulations.__file__).with_name(name), package)
    (package / "caller.py").write_text(CALLER)

    def run(name, factor):
        (package / "parts.py").write_text(PARTS.format(name=name, factor=factor))
        done = subprocess.run(
            [sys.executable, "-B", "-m", "formulations.caller"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_DISABLE_JIT": "0"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    assert run("Lots", 2) == ["14", "0"]
    assert run("Lots", 2) == ["14", "1"]
    assert run("Pieces", 3) == ["21", "0"]


def test_compiling_uses_none_of_a_time_limit_and_leaves_the_collector_on():
    """A first solve with a short limit spent it all on compiling."""
    during = []

    def answer():
        raise NotImplementedError

    @overload(answer)
    def while_compiling():
        first = budget.seconds_left
        time.sleep(0.01)
        during.append((first - budget.seconds_left, gc.isenabled()))
        return lambda: 1

    budget = Budget(1, 1000.0)
    assert numba.njit(lambda: answer())() == 1
    assert set(during) == {(0.0, False)}
    after = budget.seconds_left
    time.sleep(0.01)
    assert gc.isenabled()
    assert budget.seconds_left < after
