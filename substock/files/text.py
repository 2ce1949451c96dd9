"""Opening a user's file: is it there, is it small enough, and how is its text encoded?"""

import codecs
import os
import re
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from formulations.errors import DataWarning, InputError

FilePath = str | os.PathLike[str]
MEGABYTE = 1_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "cp949", "gb18030", "big5", "mac_roman", "cp850"]


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn the operating system's refusal to read `path` into an `InputError`."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror or error}). Check its name and "
            "permissions, and that no other program has locked it."
        ) from None


def first_bytes(path: FilePath, most_bytes: int) -> bytes:
    """Return the start of a file, after refusing one that is missing, empty or too large."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"{path!r:.60} is not a path. Give the name of a file.")
    with reading(path):
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{path}: this is {kind}. Give the name of a saved file.")
        if status.st_size == 0:
            raise InputError(f"{path}: the file is empty. Check that it was saved.")
        if status.st_size > most_bytes:
            raise InputError(
                f"{path}: the file has {status.st_size / MEGABYTE:,.1f} MB, and the limit is "
                f"{most_bytes / MEGABYTE:,g} MB. Check that it is the right file, or leave out "
                "what is not needed."
            )
        with open(path, "rb") as file:
            return file.read(4096)


def count_lines(path: FilePath) -> int:
    """The lines of a text file, up to the last that holds more than delimiters."""
    import numpy as np  # it counts several times faster than bytes do

    feeds = returns = blank = 0
    with reading(path), open(path, "rb") as file:
        while block := file.read(MEGABYTE):
            feeds += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            returns += 0 if feeds else block.count(b"\r")
            rest = block[len(block.rstrip(b"\r\n\t,; \0")) :]
            blank = (blank if len(rest) == len(block) else 0) + rest.count(
                b"\n" if feeds else b"\r"
            )
    return (feeds or returns) - blank + 1


def find_encoding(path: FilePath, given: str | None = None) -> str:
    """Return an encoding that decodes the whole file.

    A byte-order mark decides, then `given`, then UTF-8. A legacy code page cannot be told for
    certain: a clear favourite comes with a `DataWarning`, and otherwise the file is refused.
    """
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"{path}: unknown encoding {given!r}. Give --encoding a name such as utf-8, "
                "utf-16, cp1252 or shift_jis."
            ) from None
    with reading(path):
        with open(path, "rb") as file:
            start = file.read(4096)
        known = next((name for mark, name in _MARKS if start.startswith(mark)), given)
        known = known or _unmarked_utf16(start)
        if known is None and _is_binary(start):
            raise InputError(f"{path}: this is not a text file. Save it as CSV, XLSX or TOML.")
        line = _first_bad_line(path, known or "utf-8")
        if line is None:
            return known or "utf-8"
        guesses = [] if known else _guess_code_pages(path)
    problem = f"{path}, line {line}: the text is not valid {known or 'UTF-8'}."
    mend = "save the file as UTF-8, or name its encoding with --encoding"
    if len(guesses) != 1:
        listed = "".join(f" In {name} it has {word!r}." for name, word in guesses)
        raise InputError(f"{problem}{listed} Correct the line, {mend}.")
    name, word = guesses[0]
    warnings.warn(
        f"{problem} It was read as {name}, which gives {word!r}. If that is wrong, {mend}.",
        DataWarning,
        stacklevel=2,
    )
    return name


def _is_binary(start: bytes) -> bool:
    controls = re.findall(rb"[\x00-\x08\x0e-\x19]", start)
    return len(controls) > len(start) / 25 or start.startswith(b"%PDF")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_bad_line(path: FilePath, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    with open(path, "rb") as file:
        done = 0  # bytes that have been decoded
        try:
            while block := file.read(MEGABYTE):
                decoder.decode(block)
                done += len(block)
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            file.seek(0)
            above = sum(
                file.read(min(MEGABYTE, left)).count(b"\n") for left in range(done, 0, -MEGABYTE)
            )
            return 1 + above + good.count(b"\n")
    return None


def _guess_code_pages(path: FilePath) -> list[tuple[str, str]]:
    """Return the code pages that remain plausible, each with a word that shows what it does."""
    sample = b""
    with open(path, "rb") as file:
        while len(sample) < 20_000 and (lines := file.readlines(20_000)):
            sample += b"".join(line for line in lines if not line.isascii())
    words = re.findall(rb"[@-~\x80-\xff]+", sample[:20_000])
    words = [word for word in words if not word.isascii()]
    # Part UTF-8 and part not: any one encoding would garble some names.
    if sum("\ufffd" not in word.decode("utf-8", "replace") for word in words) > len(words) / 4:
        return []
    names = ["cp1252"]
    # Statistics misjudge a few accents among plain letters, so only other scripts go to them.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        from charset_normalizer import from_bytes

        matches = list(from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES))
        is_clear = len(matches) > 1 and matches[0].coherence > matches[1].coherence + 0.2
        names = [match.encoding for match in (matches[:1] if is_clear else matches)]
    shown = max(words[:10], key=len, default=b"")
    return [
        (name, shown.decode(name, "replace")[:30])
        for name in names
        if _first_bad_line(path, name) is None
    ]
