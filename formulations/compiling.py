"""The decorators through which every package compiles with Numba.

Numba checks a cached kernel against its own file alone, and unpickles the cache's index before it
checks. A cache left by another version would run old code, or fail on a class that was renamed. So
each kernel's name, from which Numba names its files, ends in a hash of all the sources behind it.
"""

import gc
import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.cpu import CPUTargetOptions
from numba.extending import register_jitable

from formulations import clock

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels cast indices: an unsigned one needs no sign check, and a constant compiles a callee anew.
Row = int | np.integer[Any]

_ROOT = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(
    rb"^ *from ((?:formulations|heuristics|pricing_qp)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE
)


class _Compilations(event.Listener):
    """Says once why the first run is slow, and pauses time limits and the garbage collector.

    The compiler makes millions of objects, and collecting among them takes a tenth of its time.
    Numba's lock lets only one thread in at a time.
    """

    announced = was_collecting = False
    depth = 0

    def on_start(self, event: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.was_collecting = gc.isenabled()
            gc.disable()
            clock.stop()
        if not self.announced:
            self.announced = True
            logging.getLogger("substock").info(
                "Compiling for this machine. Later runs reuse the result.", extra={"keep": True}
            )

    def on_end(self, event: Any) -> None:
        self.depth -= 1
        if not self.depth:
            clock.resume()
            if self.was_collecting:
                gc.enable()


event.register("numba:compile", _Compilations())


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and cache it if any folder is writable."""
    return compiled(function)


def inner_kernel(function: Function) -> Function:
    """A small kernel that is copied into the loops that call it."""
    return compiled(function, inline=True)


def in_place_kernel(function: Function) -> Function:
    """A kernel that makes and returns no array. It counts no references, so it compiles sooner."""
    return compiled(function, in_place=True)


def summing_kernel(function: Function) -> Function:
    """An `in_place_kernel` whose sums may be taken in any order, to use vector instructions."""
    return compiled(function, in_place=True, fastmath={"reassoc", "contract"})


def kernel_part(function: Function) -> Function:
    """A function that is compiled only into kernels, which spares compiling a way in from Python.

    It sums and counts references as its caller does. Called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def compiled(
    function: Function,
    inline: bool = False,
    in_place: bool = False,
    reads: tuple[str, ...] = (),
    **options: Any,
) -> Function:
    """A kernel with Numba's `options`.

    `reads` names the packages whose code reaches it through its arguments, not through imports.
    """
    options |= {"forceinline": inline, "nogil": True, "error_model": "numpy"}
    options.setdefault("no_cfunc_wrapper", True)  # no kernel is called through a C pointer
    options.setdefault("fastmath", False)  # or else whichever caller compiles it first decides
    if in_place and hasattr(CPUTargetOptions, "_nrt"):  # private; without it, only slower
        options["_nrt"] = False
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename), reads)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))


@cache
def _fingerprint(source: Path, packages: tuple[str, ...]) -> str:
    """A hash of the source, of the packages, and of all of ours that they import."""
    waiting = [source]
    for package in packages:
        waiting += _ROOT.joinpath(*package.split(".")).rglob("*.py")
    digests = {}
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _scanned(path)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:12]


@cache
def _scanned(path: Path) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files of ours that it imports."""
    text = path.read_bytes() if path.is_file() else b""
    stems = []
    for module, names in _OWN_IMPORT.findall(text):
        stem = _ROOT.joinpath(*module.decode().split("."))
        stems.append(stem)
        if stem.is_dir():
            stems += [stem / name for name in re.findall(r"\w+", names.decode())]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return hashlib.sha256(text).digest(), [file for file in files if file.is_file()]
