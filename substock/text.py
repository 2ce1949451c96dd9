"""The summaries that results print, and how a notebook shows them."""

import io
import math
import unicodedata
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from html import escape

# While a notebook asks for a summary, its tables gather here, each under the text that it prints.
_html_tables: ContextVar[dict[str, str] | None] = ContextVar("html_tables", default=None)


class Summary:
    """A result that a notebook shows as it prints, with real tables in place of those of text."""

    def _repr_html_(self) -> str:
        tables: dict[str, str] = {}
        token = _html_tables.set(tables)
        try:
            printed = str(self)
        finally:
            _html_tables.reset(token)
        parts = []
        for plain, html in tables.items():
            before, found, after = printed.partition(plain)
            if found:
                parts += [_paragraphs(before), html]
                printed = after
        return f"<div>{''.join(parts)}{_paragraphs(printed)}</div>"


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


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """A table whose `left` first columns are text. Floats are rounded; None is blank."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        is_text = position < left
        grid.add_column(Text(header), justify="left" if is_text else "right", overflow="fold")
    cells = [[_cell(value) for value in row] for row in rows]
    for row in cells:
        grid.add_row(*map(Text, row))
    out = io.StringIO()
    Console(file=out, width=140, color_system=None, force_jupyter=False).print(grid)
    plain = "\n".join(line.rstrip() for line in out.getvalue().splitlines())
    if (tables := _html_tables.get()) is not None:
        head, *body = [_html_row("th", headers), *(_html_row("td", row) for row in cells)]
        tables[printable(plain)] = (
            f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
        )
    return plain


def _cell(value: object) -> str:
    if value is None:
        return ""
    return printable(figure(value) if isinstance(value, float) else str(value))


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_html(cell)}</{tag}>' for cell in cells)}</tr>"


def _paragraphs(words: str) -> str:
    blocks = [block.strip() for block in words.split("\n\n")]
    return "".join(f'<p style="white-space: pre-wrap">{_html(b)}</p>' for b in blocks if b)


def _html(words: str) -> str:
    # A dollar sign in an element of its own cannot start a formula in Jupyter.
    return escape(words).replace("$", "<span>$</span>")
