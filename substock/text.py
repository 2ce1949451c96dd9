"""Plain-text pieces of the summaries that results print."""

import io
import math
import unicodedata
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a name cannot steer a terminal."""
    harmless = (c.isprintable() or c == "\n" or unicodedata.category(c) == "Zs" for c in text)
    return "".join(c if fine else ascii(c)[1:-1] for c, fine in zip(text, harmless, strict=True))


def figure(value: float, digits: int = 4) -> str:
    """A number to about `digits` significant digits, with thousands marked."""
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{min(digits, 3) if abs(value) < 1 else digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table whose first column is text. Floats are rounded by `figure`; None is blank."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        grid.add_column(Text(header), justify="right" if position else "left", overflow="fold")
    for row in rows:
        cells = ("" if c is None else figure(c) if isinstance(c, float) else str(c) for c in row)
        grid.add_row(*(Text(printable(cell)) for cell in cells))
    out = io.StringIO()
    Console(file=out, width=140, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines())
