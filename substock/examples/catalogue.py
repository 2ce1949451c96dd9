"""Listing the examples, and writing copies of them."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

from formulations import checks
from formulations.errors import InputError
from substock.files.atomic import replacing

# A wheel holds a copy of the repository's folder.
_INSTALLED = Path(__file__).with_name("files")
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "examples"


@dataclass(frozen=True)
class Example:
    """An example's `files`, what it shows, and a `command` to run in their folder."""

    name: str
    summary: str
    files: tuple[str, ...]
    command: str


def list_examples() -> list[Example]:
    """Every example that comes with the package."""
    entries = tomllib.loads((FOLDER / "catalogue.toml").read_text("utf-8"))
    return [
        Example(name, entry["summary"], tuple(entry["files"]), entry["command"])
        for name, entry in entries.items()
    ]


def find_examples(name: str | None) -> list[Example]:
    """The example with this name, or the first with a file of this name. None finds all."""
    examples = list_examples()
    if name is None:
        return examples
    found = [e for e in examples if e.name == name.replace("-", "_")]
    found += [e for e in examples if name in e.files]
    if not found:
        checks.one_of(name, [example.name for example in examples], "example")
    return found[:1]


def write_examples(folder: str | os.PathLike[str] = ".", name: str | None = None) -> list[Path]:
    """Write the files of one example, or of all, and return their paths.

    Parameters
    ----------
    folder
        Made if it is missing.
    name
        An example's name, or that of one of its files. By default all examples are written.

    Raises
    ------
    InputError
        If the name is unknown, or the folder has a different file under one of the names. Nothing
        is written then.
    """
    folder = Path(folder)
    files = {f: (FOLDER / f).read_bytes() for example in find_examples(name) for f in example.files}
    if blocking := [path for path in (folder, *folder.parents) if path.is_file()]:
        raise InputError(f"{blocking[0]}: this is a file. Give a folder for the examples.")
    for file, content in files.items():
        path = folder / file
        if path.is_dir() or (path.exists() and path.read_bytes() != content):
            raise InputError(
                f"{path}: this exists and differs from the example, so nothing was written. Move "
                "it away, or choose another folder with --out."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for file, content in files.items():
        if not (folder / file).exists():
            with replacing(folder / file) as scratch:
                scratch.write_bytes(content)
    return [folder / file for file in files]
