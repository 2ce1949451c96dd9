"""substock example"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from formulations.errors import InputError
from substock import text
from substock.commands import _shared as shared
from substock.commands._shared import option


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The example to write.")
    ] = None,
    every: Annotated[bool, option("--all", "Write all examples.")] = False,
    out: Annotated[
        Path | None, option("--out", "The folder to write to. Default: this one.", "DIR")
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """List the examples, or write their files."""
    from substock.examples.catalogue import find_examples, write_examples

    if name and every:
        raise InputError(f"both {name!r} and --all are given. Leave one out.")
    if out and not (name or every):
        raise InputError("--out needs to know what to write. Add an example's name, or --all.")
    examples = find_examples(name)
    paths = write_examples(out or ".", name) if name or every else []
    if as_json:
        fields = {"examples": [asdict(e) for e in examples], "files": [str(p) for p in paths]}
        print(json.dumps(fields, indent=2))
    elif paths:
        what = ", ".join(examples[0].files) if name else f"{len(paths)} files"
        print(text.printable(f"Wrote {what} to {out or 'this folder'}. There, try:"))
        print(f"  {examples[0].command}")
    else:
        print(text.table(["example", "shows"], [(e.name, e.summary) for e in examples], left=2))
        print("\nWrite one with `substock example NAME`, or all with `--all --out DIR`.")
