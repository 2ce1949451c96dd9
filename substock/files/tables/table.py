"""A table whose header is known and whose rows are still in the file."""

import difflib
import re
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import dropwhile, islice
from typing import Any

from formulations.errors import DataWarning, InputError
from substock.files.tables.cells import to_text
from substock.files.tables.headers import (
    SAMPLE_ROWS,
    Expected,
    Row,
    count_matches,
    filled,
    find_header,
    header_key,
)
from substock.files.tables.rows import Rows
from substock.files.text import FilePath

MOST_ROWS = 10_000_000
MOST_CELLS = 40_000_000

_BATCH = 100_000
_MATTERS = re.compile(
    "cost|setup|changeover|leadtime|shelflife|expir|capacity|rate$|batch|lotsize|moq|minorder"
    "|minimumorder|servicelevel|safetystock|penalt|yield|scrap|revenue|max.*stock|conver|substit"
)
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum:?|summe|gesamt")


class Table:
    """One table of a file. Get it from `open_table`.

    Attributes
    ----------
    headers
        The column names as written, trimmed. A column without a name has "".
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
        self._header_line, self._header_cells = first[position] if first else (0, [])
        headers = [" ".join(to_text(cell).split()) for cell in self._header_cells]
        self.headers = tuple(list(dropwhile(lambda header: not header, headers[::-1]))[::-1])
        width = len(self.headers)
        self.sample = [[*cells, *[""] * width][:width] for _, cells in first[position + 1 :]]

    def place_of(self, line: int) -> str:
        """The file and line, or the file, sheet and row."""
        return f"{self.place}, {'line' if self.sheet is None else 'row'} {line}"

    def count_matches(self, expected: Expected) -> int:
        """How many of the expected columns the table has."""
        return count_matches(self.headers, expected)

    def find(self, *names: str) -> str | None:
        """Return the header that matches the earliest of `names`, or None if none does."""
        for name in names:
            found = [h for h in self.headers if h and header_key(h) == header_key(name)]
            if len(found) > 1 and not (name in found and header_key(name) != name.replace("_", "")):
                raise self._twice(found)
            if found:
                return name if name in found else found[0]
        return None

    def require(self, *names: str) -> str:
        """Like `find`, but a missing column is an error that suggests the nearest."""
        if header := self.find(*names):
            return header
        keys = {header_key(header): header for header in self.headers if header}
        nearest = difflib.get_close_matches(header_key(names[0]), keys, n=1, cutoff=0.75)
        mend = f"If {keys[nearest[0]]!r} is meant, rename it" if nearest else "Add it"
        listed = ", ".join(f"{header[:40]!r}" for header in self.headers[:25] if header)
        raise InputError(
            f"{self.place_of(self._header_line)}: the column {names[0]!r} is missing. {mend}. "
            f"The header has: {listed}{', ...' if len(self.headers) > 25 else '.'}"
        )

    def warn_unused(self, used: Iterable[str], *, known: Iterable[str] = ()) -> None:
        """Warn of unused columns that look as if they matter, or like a misspelt `known` name."""
        keys = {header_key(name): name for name in known}
        unused = set(self.headers) - {"", *used}
        for position, header in enumerate(self.headers):
            if header in unused and filled(row[position] for row in self.sample):
                nearest = difflib.get_close_matches(header_key(header), keys, n=1, cutoff=0.8)
                if nearest or _MATTERS.search(header_key(header)):
                    hint = f" If it is {keys[nearest[0]]}, give it that name." if nearest else ""
                    warnings.warn(
                        f"{self.place}: the column {header!r} is not used, so the result takes "
                        f"no account of it.{hint}",
                        DataWarning,
                        stacklevel=2,
                    )

    def read(self, headers: Iterable[str], *, most_rows: int = MOST_ROWS) -> Rows:
        """Load the named columns in one pass, leaving out blank rows, totals and footnotes.

        Raises
        ------
        InputError
            If there are no rows or too many, or a row has more cells than the header.
        """
        wanted = list(dict.fromkeys(h if h in self.headers else self.require(h) for h in headers))
        for header in wanted:
            if self.headers.count(header) > 1:
                raise self._twice([header, header])
        positions = [self.headers.index(header) for header in wanted]
        most_rows = min(most_rows, MOST_CELLS // max(len(wanted), 1))
        columns: list[list[Any]] = [[] for _ in wanted]
        lines = array("q")
        batch: list[Any] = []
        for line, cells in islice(self._body(), most_rows + 1):
            lines.append(line)
            batch.extend(map(cells.__getitem__, positions))
            if len(batch) >= _BATCH:
                self._store(batch, columns)
        self._store(batch, columns)
        if len(lines) > most_rows:
            raise InputError(
                f"{self.place}: the table has more than {most_rows:,} rows, which is the limit "
                "here. Check that it is the right file, or leave out what is not needed."
            )
        if not lines:
            raise InputError(f"{self.place}: the table has a header but no rows. Add them.")
        return Rows(self, dict(zip(wanted, columns, strict=True)), lines)

    def _store(self, batch: list[Any], columns: list[list[Any]]) -> None:
        # Equal texts share one object, which keeps millions of rows in little memory.
        shared: dict[str, str] = {}
        for position, column in enumerate(columns):
            cells = batch[position :: len(columns)]
            column.extend(map(shared.setdefault, cells, cells) if self.sheet is None else cells)
        batch.clear()

    def _body(self) -> Iterator[Row]:
        """Yield the rows of data. A likely footer is held back until more data follows it."""
        width = len(self.headers)
        first, last = self.headers[0], width - 1
        held: list[Row] = []
        previous = self._header_line
        for row in dropwhile(lambda row: row[0] <= self._header_line, self._rows()):
            line, cells = row
            is_plain = len(cells) == width and cells[last] != "" and line == previous + 1
            lead = cells[0] if is_plain else ""
            if not is_plain or lead == first or (type(lead) is str and _is_doubtful(lead)):
                values = filled(cells)
                if not values or list(cells) == list(self._header_cells):
                    continue
                label = to_text(values[0])
                if self.sheet is None and label[:2] in ("# ", "#") and len(values) < width:
                    continue
                is_apart = held or line > previous + 1
                if _TOTAL.fullmatch(label) or (is_apart and len(values) == 1 < width):
                    held.append((line, [*cells, *[""] * width]))
                    continue
                row = line, self._fit(line, cells)
            if held:
                yield from held
                held.clear()
            previous = line
            yield row
        if held:
            warnings.warn(
                f"{self.place_of(held[0][0])}: the table ends above {filled(held[0][1])[0]!r:.60}, "
                "which was taken for a total or a note and left out.",
                DataWarning,
                stacklevel=3,
            )

    def _fit(self, line: int, cells: Sequence[Any]) -> Sequence[Any]:
        width = len(self.headers)
        # In a workbook a cell cannot have slipped, so one beside the table is only a remark.
        if self.sheet is None and (extra := filled(cells[width:])):
            raise InputError(
                f"{self.place_of(line)}: the row has more cells than the {width} of the header, "
                f"with {extra[0]!r:.60} left over. Put quotes around a name or number that holds "
                f"{self.delimiter!r}, or give the extra column a name."
            )
        return [*cells, *[""] * (width - len(cells))]

    def _twice(self, found: Sequence[str]) -> InputError:
        return InputError(
            f"{self.place_of(self._header_line)}: the columns {found[0]!r} and {found[1]!r} have "
            "the same name. Remove or rename one of them."
        )


def _is_doubtful(lead: str) -> bool:
    return not lead.strip() or _TOTAL.match(lead) is not None
