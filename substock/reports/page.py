"""One self-contained page of text, tables and figures. All text is escaped."""

import base64
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from importlib import resources
from numbers import Integral, Real
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from substock.about import VERSION
from substock.files.atomic import write_text
from substock.files.reading import readings_so_far
from substock.reports.destination import check_destination
from substock.reports.style import PAGE_FONTS, WIDTH, as_svg
from substock.reports.wording import number, visible

_OPEN_ROWS = 30


@dataclass(frozen=True)
class Table:
    """Rows under headers. Floats are rounded, and None is blank. A long table starts folded.

    The first `text_columns` are set to the left, and the others to the right as numbers are.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Chart:
    """A figure with a caption. One that is wider than `style.WIDTH` gets a row to itself."""

    figure: Figure
    caption: str = ""
    name: str = ""


class Fact(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str = ""


Block = str | Table | Chart | Figure


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables and figures. Figures in a row are set side by side."""

    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Inputs:
    """What a page rests on: the units of its figures, and the inputs as text and tables."""

    time_unit: str | None
    currency: str | None
    blocks: Sequence[Block] = ()

    @property
    def section(self) -> Section:
        """The page's last section."""
        words = f"Money is in {self.currency or 'the currency of the inputs'}."
        if self.time_unit:
            words = f"The time unit is one {self.time_unit}. {words}"
        return Section("Inputs", [words, *self.blocks])


@dataclass(frozen=True)
class Page:
    """See `write_page`."""

    title: str
    lead: str | Sequence[str]
    sections: Sequence[Section]
    facts: Sequence[Fact] = ()
    topic: str = ""
    inputs: Inputs | None = None

    @property
    def charts(self) -> list[Chart]:
        """The charts, in order."""
        return [b for section in self.sections for b in section.blocks if isinstance(b, Chart)]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page, atomically."""
        check_destination(path)
        files = resources.files("substock.reports")
        environment = jinja2.Environment(
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=lambda value: value if hasattr(value, "__html__") else _cell(value),
        )
        sections = [*self.sections, self.inputs.section] if self.inputs else self.sections
        sections = [*sections, _what_was_read()]
        today = date.today()
        html = environment.from_string((files / "page.html").read_text("utf-8")).render(
            page=self,
            lead=[self.lead] if isinstance(self.lead, str) else self.lead,
            sections=[(s.heading, list(_grouped(s.blocks))) for s in sections if s.blocks],
            today=f"{today.day} {today:%B %Y}",
            version=VERSION,
            style=(files / "page.css").read_text("utf-8").replace("PAGE_FONTS", PAGE_FONTS),
            open_rows=_OPEN_ROWS,
        )
        write_text(path, html)


def write_page(
    path: str | os.PathLike[str],
    title: str,
    lead: str | Sequence[str],
    sections: Sequence[Section],
    *,
    facts: Sequence[Fact] = (),
    topic: str = "",
) -> None:
    """Write a page that needs no network and no script. A failure leaves the old file whole.

    Parameters
    ----------
    title, lead
        The finding in one line, and one or more paragraphs that explain it.
    sections
        Those without blocks are left out.
    facts
        A few headline figures, shown under the lead.
    topic
        A word or two above the title.

    Raises
    ------
    InputError
        If the path cannot be written or does not end in .html.
    """
    Page(title, lead, sections, facts, topic).write(path)


def _what_was_read() -> Section:
    blocks: list[Block] = []
    for reading in readings_so_far():
        details = [*reading.details(), *(("Warning", text) for text in reading.warnings)]
        # A page is passed on, and its reader has no use for the folder.
        name = os.path.basename(reading.file)
        rows = [(label, text.replace(reading.file, name)) for label, text in details]
        table = Table([reading.table.capitalize(), "As read"], rows, text_columns=2)
        blocks += [reading.heading().replace(reading.file, name), table]
    return Section("How the tables were read", blocks)


def _cell(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return number(float(value), 15 if isinstance(value, Integral) else 4)
    return "" if value is None else visible(str(value))


def _grouped(blocks: Sequence[Block]) -> Iterator[tuple[str, Any]]:
    images: list[dict[str, Any]] = []
    for block in blocks:
        if isinstance(block, Chart | Figure):
            images.append(_image(block if isinstance(block, Chart) else Chart(block)))
            continue
        if images:
            yield "images", images
            images = []
        yield "table" if isinstance(block, Table) else "text", block
    if images:
        yield "images", images


def _image(chart: Chart) -> dict[str, Any]:
    # As an image, an SVG keeps its styles and identifiers to itself.
    figure = chart.figure
    width, height = figure.get_size_inches()
    return {
        "data": base64.b64encode(as_svg(figure).encode()).decode(),
        "title": figure.get_label() or figure.get_suptitle() or chart.caption or "Figure",
        "caption": chart.caption,
        "wide": width > 1.15 * WIDTH,
        "width": str(round(width * 100)),
        "height": str(round(height * 100)),
        "least_width": str(round(width * 72)),
    }
