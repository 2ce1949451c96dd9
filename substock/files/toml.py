"""Reading TOML, and checking its keys with messages that name the file and the place."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from formulations import checks
from formulations.errors import InputError
from substock.files.text import MEGABYTE, FilePath, find_encoding, first_bytes, reading

MOST_BYTES = 10 * MEGABYTE

_MENDS = (
    (r"^```", "Remove the lines of backticks."),
    (r"[“”‘’]", 'Use straight quotes (").'),
    (r"[\u00a0\u200b\u202f]", "Replace the no-break or invisible space with a plain one."),
    (r"=\s*-?[\d.]+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*-?(\.\d|\d+\.\s*$)", "Put a digit on each side of the decimal point."),
    (r"=\s*(?!true|false)(?i:true|false|yes|no)\b", "Write true or false, in lower case."),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text in quotes, as in name = "A".'),
    (r"^\s*\w+\s*:", "Write key = value, with an equals sign."),
)


def read_toml(path: FilePath, *, encoding: str | None = None) -> dict[str, Any]:
    """Return the contents of a TOML file.

    Raises
    ------
    InputError
        If the file is missing, empty, larger than 10 MB or malformed.
    """
    first_bytes(path, MOST_BYTES)
    encoding = find_encoding(path, encoding)
    with reading(path):
        text = Path(path).read_text(encoding).lstrip("\ufeff").rstrip("\x1a")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}{_explain(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: a value is too long or nested too deeply. Check that it is the right file."
        ) from None
    if not data:
        raise InputError(f"{path}: the file is empty, or all comments. Check that it was saved.")
    return data


def _explain(message: str, text: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if not found:
        return f": not valid TOML: {message}. Look for a missing value, quote or bracket."
    cause, line = found[1], text.split("\n")[int(found[2]) - 1].strip(" \t")[:80]
    mend = next((mend for sign, mend in _MENDS if re.search(sign, line)), "Correct this line.")
    if "twice" in cause or "overwrite" in cause:
        mend = "Give each key once, and start each item of a list with double brackets: [[name]]."
    return f", line {found[2]}, column {found[3]}: not valid TOML in {line!r}: {cause}. {mend}"


@contextmanager
def located(*places: object) -> Iterator[None]:
    """Put the file and place in front of any `InputError` raised inside. May be nested."""
    try:
        yield
    except InputError as error:
        error.args = (f"{', '.join(map(str, places))}: {error}",)
        raise


def check_keys(
    table: Any, valid: Collection[str], *, required: Collection[str] = ()
) -> dict[str, Any]:
    """Return a copy of `table`, after refusing unknown keys and missing required ones."""
    if not isinstance(table, Mapping):
        raise InputError(
            f"found {table!r:.60} where a table belongs. Give one table, under a heading in "
            f"single brackets, with keys from: {', '.join(valid)}."
        )
    for key in table:
        checks.one_of(key, valid, "key")
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing. Add a line {key} = ...")
    return dict(table)


def list_of_tables(data: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    """Return the `[[key]]` tables of `data`, which may be none."""
    tables = data.get(key, [])
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError(
            f"{key} is not a list of tables. Start each one with [[{key}]], in double brackets."
        )
    return list(tables)


def check_format_version(data: Mapping[str, Any], newest: int) -> int:
    """Return `format_version`, 1 if absent. Call it first: a newer file may have new keys."""
    version = checks.whole_number(data.get("format_version", 1), "format_version", at_least=1)
    if version > newest:
        raise InputError(
            f"format_version is {version}, but this substock reads up to {newest}. "
            "Upgrade substock to read the file."
        )
    return version
