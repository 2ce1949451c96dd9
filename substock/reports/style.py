"""The look of every figure.

A figure is one panel, narrow enough for its letters to be read on a phone; a page sets two side
by side where there is room. Draw inside `styled()`, and pass users' text through `label`.
"""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import StringIO
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator

from substock.reports.wording import number, shortened, visible, width_of

WIDTH = 4.3  # inches
INK, MUTED, GREY, RULE, PALE = "#1f2933", "#566270", "#a3adb8", "#dde2e7", "#f1f3f5"
# The first three differ in lightness as well as hue, so they survive any colour blindness.
BLUE, AMBER, ROSE = "#27588f", "#e6b450", "#c4687a"
COLOURS = (BLUE, AMBER, ROSE, "#44aa99", "#88ccee", "#882255", "#999933", GREY)
SHADES = LinearSegmentedColormap.from_list("substock", ["#f6f8fa", "#a9c6e2", BLUE])
PAGE_FONTS = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

_EAST_ASIAN_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Hiragino Sans", "Arial Unicode MS")
_SETTINGS: dict[str, Any] = {
    "figure.figsize": (WIDTH, 3.0),
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "font.size": 10,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.8,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "svg.fonttype": "none",  # the browser sets the text, and has fonts for every script
    "svg.hashsalt": "substock",
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
    **{f"{axis}tick.labelsize": 9.5 for axis in "xy"},
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in this style, whatever the user's matplotlib settings, and then put those back."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _EAST_ASIAN_FONTS if name in installed)]
    with matplotlib.style.context(["default", _SETTINGS | {"font.family": fonts}]):
        yield


def label(words: str, width: int = 60) -> str:
    """Any text as a label of at most `width` letters, which matplotlib will not read as TeX."""
    return _literal(shortened(words, width))


def new_figure(title: str, height: float = 3.0, width: float = WIDTH) -> tuple[Figure, Axes]:
    """A figure of one panel, with its title at the top left. Sizes are in inches."""
    figure = Figure((width, height), layout="constrained")
    letters = int(9.5 * width * len(title) / max(1, width_of(title)))
    lines = _literal(textwrap.fill(visible(title), letters))
    figure.suptitle(lines, x=0.01, ha="left", fontsize=11, fontweight="bold")
    figure.set_label(title)
    return figure, figure.add_subplot()


def legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Put a legend of marks and plain text under the figure, and make room for it."""
    widths = [min(width_of(words), 46) + 6 for _, words in entries]
    room = 13 * figure.get_figwidth()  # letters
    columns = len(widths) if sum(widths) <= room else max(1, int(room // max(widths)))
    marks = [mark for mark, _ in entries]
    box = figure.legend(
        marks,
        ["entry"] * len(marks),
        loc="outside lower left",
        ncols=columns,
        handlelength=1.4,
        columnspacing=1.2,
    )
    # Set afterwards, as matplotlib drops a label that starts with an underscore.
    for slot, (_, words) in zip(box.get_texts(), entries, strict=True):
        slot.set_text(label(words, 46))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.21 * -(-len(entries) // columns))


def plain_numbers(axis: Axis, *, whole: bool = False, most: int = 5) -> None:
    """Give an axis a few round ticks, written out with thousands marked."""
    axis.set_major_locator(
        MaxNLocator(most, integer=whole, steps=[1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10])
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axis)))


def tint(colour: str, strength: float = 0.45) -> str:
    """The colour thinned with white."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def as_svg(figure: Figure) -> str:
    """The figure as an SVG document in the page's fonts. The same figure gives the same text."""
    out = StringIO()
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure.savefig(
            out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    fonts = f"<style>text, tspan {{ font-family: {PAGE_FONTS} !important }}</style></svg>"
    return re.sub(r"(?s)^.*?(?=<svg)", "", out.getvalue(), count=1).replace("</svg>", fonts)


def _literal(words: str) -> str:
    return words.replace("$", r"\$")


def _tick(value: float, axis: Axis) -> str:
    low, high = axis.get_view_interval()
    if abs(value) < 1e-9 * abs(high - low):
        return "0"
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "M")):
        if size <= max(abs(low), abs(high)) < 1e15:
            return number(value / size, 7) + suffix
    return number(value, 7) if abs(value) >= 1e-4 else f"{value:.5g}"
