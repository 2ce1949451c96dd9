"""A table whose header is known and whose rows are still in the file."""

import difflib
import re
import warnings
from array import array
from collections.abc import Iterable, Sequence
from itertools import dropwhile, islice
from typing import Any

from formulations.errors import DataWarning, InputError
from substock.files.tables.body import data_rows
from substock.files.tables.headers import Expected, count_matches, filled, header_key
from substock.files.tables.layout import Layout
from substock.files.tables.rows import Rows
from substock.files.text import has_more_lines

MOST_ROWS = 10_000_000
MOST_CELLS = 40_000_000

_BATCH = 100_000
_SHEET_LINES = 2**20
_MATTERS = re.compile(
    "cost|setup|changeover|leadtime|shelflife|expir|capacity|rate$|batch|lotsize|moq|minorder"
    "|minimumorder|servicelevel|safetystock|penalt|yield|scrap|revenue|max.*stock|conver|substit"
)


class Table(Layout):
    """One table of a file. Get it from `open_table`."""

    def count_matches(self, expected: Expected) -> int:
        """How many of the expected columns the table has."""
        return count_matches(self.headers, expected)

    def find(self, *names: str) -> str | None:
        """Return the header that matches the earliest of `names`, or None if none does."""
        for name in names:
            for with_unit in (True, False):
                key = header_key(name, with_unit=True)
                found = [h for h in self.headers if h and header_key(h, with_unit=with_unit) == key]
                if len(found) > 1:
                    raise self._twice(found)
                if found:
                    return found[0]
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
            f"{self.place_of(self._header[0])}: the column {names[0]!r} is missing. {mend}. "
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
        # Counting lines is quick. A spreadsheet may save a million blank ones, which are no rows.
        if self.sheet is None and has_more_lines(self.path, max(most_rows + 1_000, _SHEET_LINES)):
            raise self._too_long(most_rows)
        columns: list[list[Any]] = [[] for _ in wanted]
        lines = array("q")
        batch: list[Any] = []
        below = dropwhile(lambda row: row[0] <= self._header[0], self._rows())
        for line, cells in islice(data_rows(self, self._header, below), most_rows + 1):
            lines.append(line)
            batch.extend(map(cells.__getitem__, positions))
            if len(batch) >= _BATCH:
                self._store(batch, columns)
        self._store(batch, columns)
        if len(lines) > most_rows:
            raise self._too_long(most_rows)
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

    def _too_long(self, most_rows: int) -> InputError:
        return InputError(
            f"{self.place}: the table has more than {most_rows:,} rows, which is the limit "
            "here. Check that it is the right file, or leave out what is not needed."
        )

    def _twice(self, found: Sequence[str]) -> InputError:
        return InputError(
            f"{self.place_of(self._header[0])}: the columns {found[0]!r} and {found[1]!r} have "
            "the same name. Remove or rename one of them."
        )
