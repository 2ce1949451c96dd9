"""Checking where a page is to go, without loading what draws it."""

import os
from pathlib import Path

from formulations.errors import InputError
from substock.files.atomic import check_writable


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, or that a browser would not open as a page."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is a {type(path).__name__}. Give a name such as 'plan.html'.")
    check_writable(path)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. End the name in .html.")
