"""Writing a file so that a failure leaves the old one whole."""

import gc
import os
import secrets
import shutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from formulations.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a destination that cannot be written, before any long work is done for it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: this is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: the folder is read-only. Choose another folder.")
    # A rename needs no right to the file, and would also replace a device or a pipe.
    if target.exists() and not (target.is_file() and _may_write(target)):
        raise InputError(f"{target}: this is read-only, or no plain file. Choose another name.")


def _may_write(file: Path) -> bool:
    return os.access(file, os.W_OK) and file.stat().st_mode & 0o222 > 0  # root has any access


@contextmanager
def replacing(path: str | os.PathLike[str], suffix: str = "") -> Iterator[Path]:
    """Yield a scratch path with the same suffix, or this one. On success it replaces `path`."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}{suffix or Path(path).suffix}")
    try:
        yield scratch
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        _drop_writers(error)
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _drop_writers(error: OSError) -> None:
    """A writer that failed, such as a workbook's, fails again when collected, and prints that."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        traceback.clear_frames(error.__traceback__)
        gc.collect()
    finally:
        sys.unraisablehook = hook


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` as UTF-8, atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
