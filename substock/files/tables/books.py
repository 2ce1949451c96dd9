"""Writing a workbook that is ready to read and print, and in which text is never a formula."""

import math
import numbers
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime, time
from typing import Any

from substock.files.tables.cells import FORMULA

_MEASURED_ROWS = 2_000  # enough to find a column's width
_NARROWEST, _WIDEST = 9, 60  # in characters; longer text wraps
_PORTRAIT_WIDTH = 90  # the characters that fit across an upright page
_DIGITS, _MOST_DECIMALS = 4, 8  # significant digits shown; the cell keeps them all
_FONT = "Calibri"
_LINE_HEIGHT, _HANDWRITING_HEIGHT, _TALLEST = 15, 22, 400  # points
_HEADER_FILL, _SHADE_FILL, _RULE_COLOUR = "E7ECF2", "FDF0DA", "8A94A0"


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook.

    Parameters
    ----------
    name, frame
        A named index becomes the first column.
    titles
        Lines above the table, the first in bold.
    formats, widths
        By header: a spreadsheet's number format such as "0.0%", and a width in characters. By
        default both follow from the values.
    shaded
        Positions of rows, or pairs of a row's position and a header, to draw attention to.
    ruled
        Positions of the rows that get a line above them.
    boxed
        Headers of the columns to fill in by hand. Their cells get a frame, and all rows more room.
    """

    name: str
    frame: Any
    _: KW_ONLY
    titles: Sequence[str] = ()
    formats: Mapping[str, str] = field(default_factory=dict)
    widths: Mapping[str, float] = field(default_factory=dict)
    shaded: Collection[int | tuple[int, str]] = ()
    ruled: Collection[int] = ()
    boxed: Collection[str] = ()


def plain_rows(frame: Any) -> Iterator[list[Any]]:
    """Yield the header and the rows of a data frame as plain values, with None for a blank."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    yield [str(name) for name in frame.columns]
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None):
        yield [_plain(value) for value in row]


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    if value is None or isinstance(value, bool | date | numbers.Real):
        return value
    return str(value)


def build_workbook(sheets: Sequence[Sheet]) -> Any:
    """The sheets as an openpyxl workbook."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for sheet in sheets:
        _fill(book.create_sheet(sheet.name), sheet)
    return book


def _fill(page: Any, sheet: Sheet) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    headers, *rows = plain_rows(sheet.frame)
    for line, title in enumerate(sheet.titles, start=1):
        _put(page, line, 1, title).font = Font(_FONT, bold=line == 1, size=13 if line == 1 else 11)
    top = len(sheet.titles) + 2 if sheet.titles else 1
    shade, rule = PatternFill("solid", _SHADE_FILL), Border(top=Side("thin", _RULE_COLOUR))
    shaded, ruled = set(sheet.shaded), set(sheet.ruled)
    box, centred = Border(*[Side("thin", _RULE_COLOUR)] * 4), Alignment(vertical="center")
    widths = []
    for column, header in enumerate(headers, start=1):
        values = [row[column - 1] for row in rows]
        filled = [value for value in values if value is not None]
        form, needed = _format(filled)
        form = sheet.formats.get(header, form)
        widths.append(sheet.widths.get(header, min(max(needed, _width(header)) + 3, _WIDEST)))
        page.column_dimensions[get_column_letter(column)].width = max(widths[-1], _NARROWEST)
        cell = _put(page, top, column, header)
        cell.font, cell.fill = Font(_FONT, 11, bold=True), PatternFill("solid", _HEADER_FILL)
        is_text = not filled or isinstance(filled[0], str)
        # The indent keeps text apart from a number to its left.
        indent = int(is_text and column > 1)
        cell.alignment = Alignment(
            "left" if is_text else "right", "bottom", wrap_text=True, indent=indent
        )
        plain, wrapped = (
            Alignment("left", "center", wrap_text=wraps, indent=indent) for wraps in (False, True)
        )
        for row, value in enumerate(values):
            cell = _put(page, top + 1 + row, column, value)
            if isinstance(value, str):
                lines = math.ceil(max(len(value), _width(value)) / max(widths[-1] - 2, 1))
                cell.alignment = wrapped if lines > 1 else plain
                if lines > 1:  # not every spreadsheet makes room by itself
                    _heighten(page, cell.row, _LINE_HEIGHT * lines + 4)
            else:
                cell.alignment, cell.number_format = centred, form or cell.number_format
            if row in shaded or (row, header) in shaded:
                cell.fill = shade
            if row in ruled:
                cell.border = rule
            if header in sheet.boxed:
                cell.border = box
                _heighten(page, cell.row, _HANDWRITING_HEIGHT)
    page.freeze_panes = f"A{top + 1}"
    page.print_title_rows = f"{top}:{top}"
    page.page_setup.orientation = "landscape" if sum(widths) > _PORTRAIT_WIDTH else "portrait"
    page.oddFooter.center.text = "&A, page &P of &N"
    page.page_setup.fitToHeight = 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


def _heighten(page: Any, line: int, points: float) -> None:
    row = page.row_dimensions[line]
    row.height = min(max(row.height or 0, points), _TALLEST)


def _put(page: Any, line: int, column: int, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if not isinstance(value, str) and not (isinstance(value, float) and math.isinf(value)):
        return page.cell(line, column, value)
    text = ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
    cell = page.cell(line, column, text)
    cell.data_type = "s"
    if FORMULA.match(text):
        cell.quotePrefix = True  # stays text when the user edits the cell
    return cell


def _format(values: Sequence[Any]) -> tuple[str | None, int]:
    """The number format that suits a column's filled cells, and the width that they then need."""
    width = max((_width(str(value)) for value in values[:_MEASURED_ROWS]), default=0)
    if values and all(isinstance(value, date) for value in values):
        if any(isinstance(value, datetime) and value.time() != time() for value in values):
            return "yyyy-mm-dd hh:mm", 16
        return "yyyy-mm-dd", 10
    sizes = [abs(v) for v in values if isinstance(v, int | float) and not isinstance(v, bool)]
    sizes = sorted(size for size in sizes if 0 < size < math.inf)
    if not sizes:
        return None, width
    decimals = max(_DIGITS - 1 - math.floor(math.log10(sizes[len(sizes) // 2])), 0)
    if decimals > _MOST_DECIMALS:
        return "0.00E+00", 9
    while decimals and all(round(size, decimals - 1) == round(size, decimals) for size in sizes):
        decimals -= 1
    texts = (_width(value) for value in values[:_MEASURED_ROWS] if isinstance(value, str))
    width = max([len(f"-{sizes[-1]:,.{decimals}f}"), *texts])
    return "#,##0" + ("." + "0" * decimals if decimals else ""), width


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text[:200])
