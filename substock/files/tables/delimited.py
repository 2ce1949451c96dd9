"""The rows of a CSV or TSV file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from io import StringIO
from itertools import islice

from formulations.errors import InputError
from substock.files.tables.grid import Row, filled
from substock.files.tables.headers import SAMPLE_ROWS, Expected, find_header_row
from substock.files.text import MEGABYTE, FilePath, reading

_DELIMITERS = "\t;,|"
_LONGEST_LINE = MEGABYTE
_SAMPLE_CHARACTERS = 100_000


def find_delimiter(path: FilePath, encoding: str, expected: Expected) -> str:
    """Return the delimiter that gives the expected header and rows as wide as it."""
    with reading(path), open(path, encoding=encoding, newline="") as file:
        text = file.read(_SAMPLE_CHARACTERS).lstrip("\ufeff")
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):
        return declared[1]
    if re.match(r"(?i)\s*<(!doctype|html|table|\?xml)", text):
        raise InputError(f"{path}: this is HTML or XML, not a table. Save it as CSV or XLSX.")

    def score(delimiter: str) -> tuple[int, int, int]:
        reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(0, cells) for cells in islice(filter(filled, reader), SAMPLE_ROWS)]
        except csv.Error:
            return 0, 0, 0
        if not rows:  # the file holds nothing but this delimiter
            return 0, 1, 0
        position, matches = find_header_row(rows, expected)
        width = len(rows[position][1])
        alike = Counter(len(cells) for _, cells in rows[position:])[width]
        return matches, alike if width > 1 else 0, delimiter == "," and width == 1

    return max((d for d in _DELIMITERS if d in text or d == ","), key=score)


def delimited_rows(path: FilePath, encoding: str, delimiter: str) -> Iterator[Row]:
    """Yield each row with the line on which it starts."""
    line = 1
    with reading(path), open(path, encoding=encoding, newline="") as file:
        if file.read(1) != "\ufeff":
            file.seek(0)
        lines = iter(lambda: file.readline(_LONGEST_LINE), "")
        reader = csv.reader(_whole(lines), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if reader.line_num > line and has_swallowed_rows(cells, len(cells), delimiter):
                    raise csv.Error
                if line > 1 or not (cells and cells[0].startswith("sep=")):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f'{path}, line {line}: a quote (") is not closed, or the line is far too long. '
                "Close or remove the quote, and keep each row on a line of its own."
            ) from None


def _whole(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        if len(line) == _LONGEST_LINE:
            raise csv.Error
        # DOS programs end a file with Ctrl-Z.
        if line[0] != "\x1a":
            yield line


def has_swallowed_rows(cells: Iterable[str], width: int, delimiter: str) -> bool:
    """Whether a cell that runs over several lines holds a whole row's worth of delimiters."""
    enough = max(width - 1, 1)
    return any(c.count(delimiter) >= enough for c in cells if "\n" in c or "\r" in c)
