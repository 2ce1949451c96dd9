"""Options of the commands that make or read a season."""

import re
from pathlib import Path
from typing import Annotated

from formulations.errors import InputError
from substock.commands._shared import option

Stock = Annotated[
    Path | None, option("--stock", "Each product's stock, and any discount in force.", "TABLE")
]
Discounts = Annotated[
    str | None, option("--discounts", "Those that may be chosen.", "0,20%,30%,50%")
]
Currency = Annotated[str | None, option("--currency", "A label for prices.", "NAME")]


def numbers(given: str | None, flag: str, example: str) -> list[float] | None:
    """The numbers or percentages of a list with commas."""
    if given is None:
        return None
    found = [re.fullmatch(r"\s*(-?(?:\d+\.?\d*|\.\d+))\s*(%?)\s*", x) for x in given.split(",")]
    if not all(found):
        raise InputError(f"{flag} is {given!r:.60}. Give numbers with commas between: {example}.")
    return [float(item[1]) / (100 if item[2] else 1) for item in found if item]
