"""Where a table stands in its file: its header, and its first rows."""

from collections.abc import Callable, Iterator
from itertools import islice

from substock.files.tables.cells import to_text
from substock.files.tables.headers import SAMPLE_ROWS, Expected, Row, filled, find_header
from substock.files.text import FilePath


class Layout:
    """What the first rows of a table show.

    Attributes
    ----------
    headers
        The column names as written, trimmed. One without a name is "column 3", or "" if blank.
    sample
        The cells of the first rows below the header, for guessing what a column holds.
    place
        The file and sheet, to begin a message with.
    """

    def __init__(
        self,
        path: FilePath,
        rows: Callable[[], Iterator[Row]],
        expected: Expected,
        *,
        decimal: str | None = None,
        delimiter: str | None = None,
        sheet: str | None = None,
        is_hidden: bool = False,
    ) -> None:
        self.path, self.sheet, self.is_hidden = path, sheet, is_hidden
        self.decimal, self.delimiter = decimal, delimiter
        self.place = f"{path}" if sheet is None else f"{path}, sheet {sheet!r}"
        self._rows = rows
        first = list(islice((row for row in rows() if filled(row[1])), SAMPLE_ROWS))
        position = find_header(first, expected)[0] if first else 0
        self._header = first[position] if first else (0, [])
        below = [cells for _, cells in first[position + 1 :]]
        names = [to_text(cell) for cell in self._header[1]]
        while names and not names[-1]:
            names.pop()
        width = len(names)
        self.sample = [[*cells[:width], *[""] * (width - len(cells))] for cells in below]
        self.headers = tuple(
            name or (f"column {at + 1}" if filled(row[at] for row in self.sample) else "")
            for at, name in enumerate(names)
        )
        # Whether rows as long as the header tend to leave its last column blank.
        ends = [cells[-1] for cells in below if len(cells) == width]
        self.ends_blank = len(filled(ends)) < len(ends) / 2

    def place_of(self, line: int) -> str:
        """The file and line, or the file, sheet and row."""
        return f"{self.place}, {'line' if self.sheet is None else 'row'} {line}"
