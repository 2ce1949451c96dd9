"""Where a table stands in its grid, and loading the rows below its header."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from formulations.errors import EmptyTableError, InputError
from substock.files.reading import Reading, counted, quoted
from substock.files.tables import grid as limits
from substock.files.tables.cells import is_number, to_text
from substock.files.tables.fields import Field
from substock.files.tables.grid import Body, Grid, Row, body_of, filled
from substock.files.tables.headers import (
    SAMPLE_ROWS,
    Expected,
    count_matches,
    find_header_row,
    header_at,
)
from substock.files.tables.source import Source
from substock.files.tables.table import Table

_HEAD_CELLS = 40_000  # so that the first rows of a very wide table are soon read
_FEWEST_ROWS = 8
_SLACK = 1_000  # lines that may turn out to be blank
_COMMENT = re.compile(r"#( |$)|```")
_PREFIXED = re.compile(r"([^\[]+)\[(.+)\]")


class Layout:
    """What the first rows of a grid show.

    Attributes
    ----------
    headers
        The column names as written, trimmed. A grid without any is empty.
    matches
        How many of the expected columns they name.
    """

    def __init__(self, grid: Grid, source: Source, what: str, expected: Expected) -> None:
        self.grid, self.source, self.what = grid, source, what
        self.first_rows = first = self._first_rows()
        self.headers: list[str] = []
        self.below: list[Row] = []
        self.titles: list[str] = []
        self.other_sheets: list[str] = []  # those of its workbook that are not read
        self.matches = 0
        if not first:
            return
        is_given = source.header_row is not None or grid.is_frame
        lines = [line for line, _ in first]
        position = 0 if is_given else find_header_row(first, expected)[0]
        if source.header_row is not None:
            position = min(int(np.searchsorted(lines, source.header_row)), len(first) - 1)
        header = header_at(first, position, is_given=is_given)
        self.titles = [" ".join(map(to_text, filled(cells))) for _, cells in first[: header.first]]
        self._above = first[: header.first]
        self._header_rows = [cells for _, cells in first[header.first : header.last + 1]]
        self._line = lines[header.last] if self._header_rows else lines[position] - 1
        self._tiers, self.below = header.tiers, first[header.last + 1 :]
        self._length = len(self._tiers)
        while self._header_rows and self._tiers and not filled(self._tiers[-1]):
            self._tiers = self._tiers[:-1]
        self.headers = [
            " ".join(map(to_text, tiers)) or f"column {at + 1}"
            for at, tiers in enumerate(self._tiers)
        ]
        self.matches = count_matches(self.headers, expected)
        # Whether rows as long as the header tend to leave its last column blank.
        ends = [cells[-1] for _, cells in self.below if len(cells) == len(self.headers)]
        self._ends_blank = len(filled(ends)) < len(ends) / 2

    @cached_property
    def row_count(self) -> int:
        """The lines below the header, if they can be counted quickly, and otherwise 0."""
        return max(self.grid.count_lines() - self._line, 0)

    @property
    def is_too_wide(self) -> bool:
        """Whether only some of the columns can be loaded."""
        return self.row_count * len(self.headers) > limits.MOST_CELLS

    def head(self) -> Table:
        """The first rows as a table, to try a reading on."""
        width = len(self.headers)
        rows = ((n, [*cells[:width], *[""] * (width - len(cells))]) for n, cells in self.below)
        return self._table(body_of(rows, width, range(width)), range(width))

    def load(self, most_rows: int, positions: Sequence[int] | None = None) -> Table:
        """All rows below the header, in all columns or in those at `positions`.

        Raises
        ------
        InputError
            If there are no rows or too many, or a row has more cells than the header.
        """
        grid, width = self.grid, len(self.headers)
        positions = range(width) if positions is None else positions
        limit, slack = f"{most_rows:,} rows", _SLACK * (most_rows < limits.MOST_ROWS)
        if most_rows * len(positions) > limits.MOST_CELLS:
            most_rows, slack = limits.MOST_CELLS // len(positions), 0
            limit = f"{limits.MOST_CELLS:,} cells in the columns that are used"
        if self.row_count > most_rows + slack:
            raise grid.too_large(limit)
        body = None
        if grid.quick_body and self.row_count <= most_rows:
            body = grid.quick_body(self._line, width, positions)
        if body is None:
            below = dropwhile(lambda row: row[0] <= self._line, grid.rows())
            body = body_of(islice(self._fitted(below), most_rows + 1), width, positions)
        if len(body.lines) > most_rows:
            raise grid.too_large(limit)
        table = self._table(body, positions)
        if not len(table):
            raise EmptyTableError(f"{grid.place}: the table has a header but no rows. Add them.")
        if skipped := [h for at, h in enumerate(self.headers) if at not in positions]:
            table.reading.left_out.append(f"the columns {quoted(skipped)}, unread for their size")
        return table

    def all_rows(self) -> list[Row]:
        """Every row of a short table, the header and titles too."""
        rows = list(islice((row for row in self.grid.rows() if filled(row[1])), SAMPLE_ROWS + 1))
        if len(rows) > SAMPLE_ROWS:
            raise self.grid.too_large(f"{SAMPLE_ROWS} rows, with a column for each product")
        return rows

    def _first_rows(self) -> list[Row]:
        rows: list[Row] = []
        cells = 0
        wanted = SAMPLE_ROWS + (self.source.header_row or 0)
        for row in self.grid.rows():
            if any(row[1]) or 0 in row[1]:
                if len(filled(row[1])) > limits.MOST_COLUMNS:
                    raise self.grid.too_large(f"{limits.MOST_COLUMNS:,} columns")
                if filled(row[1]):
                    rows.append(row)
                    cells += len(row[1])
            if len(rows) == wanted or (cells > _HEAD_CELLS and len(rows) > _FEWEST_ROWS):
                break
        return rows

    def _fitted(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows that are not blank, at the header's width."""
        width = len(self.headers)
        for line, cells in rows:
            if len(cells) == width and cells[-1] != "":
                yield line, cells
            elif (any(cells) or 0 in cells) and filled(cells):
                # In a workbook a cell cannot have slipped, so one beside the table is a remark.
                if len(cells) > width and self.grid.delimiter:
                    self._refuse_extra(line, cells)
                yield line, [*cells[:width], *[""] * (width - len(cells))]

    def _refuse_extra(self, line: int, cells: Sequence[Any]) -> None:
        width = len(self.headers)
        extra = filled(cells[width:])
        # A stray delimiter also hides in a last column that is mostly blank.
        if not extra and len(cells) > self._length and self._ends_blank:
            extra = filled(cells[width - 1 :])
        if extra and not (_COMMENT.match(cells[0]) and not any(map(is_number, cells))):
            raise InputError(
                f"{self.grid.place_of(line)}: the row has more cells than the {width} of the "
                f"header, with {extra[0]!r:.60} left over. Put quotes around a name or number "
                f"that holds {self.grid.delimiter!r}, or give the extra column a name."
            )

    def _table(self, body: Body, positions: Sequence[int]) -> Table:
        fields = []
        for at, column in zip(positions, body.columns, strict=True):
            fields.append(Field(self.headers[at], *column))
            fields[-1].tiers, fields[-1].position = self._tiers[at], at
            fields[-1].merged_lines = self.grid.merged.get(at, set())
        # Power BI writes Sales[Quantity].
        found = [_PREFIXED.fullmatch(field.header) for field in fields]
        prefixes = [one[1] for one in found if one and not one[1].endswith(" ")]
        if len(set(prefixes)) < len(prefixes) and len(prefixes) > len(fields) / 2:
            for field, one in zip(fields, found, strict=True):
                field.name = one[2] if one else field.name
        reading = Reading(self.what, self.grid.file, self.grid.sheet, notes=list(self.grid.notes))
        table = Table(self.grid, self.source, reading, fields, body.lines, self.titles, self._line)
        table.other_sheets = self.other_sheets
        self._drop_filler(table)
        if self.titles:
            lines = counted(len(self.titles), "line")
            reading.left_out.append(f"{lines} above the header ({self.titles[0]!r:.60})")
        if any(sum(map(is_number, cells)) > max(len(fields) / 2, 1) for _, cells in self._above):
            reading.warn(
                f"line {self._line} was taken for the header, and the numbers above it were left "
                "out. If that is wrong, give "
                f"{self.source.option('header-row', self._above[0][0])}."
            )
        if not self._header_rows:
            reading.notes.append("The table has no header, so its columns are numbered.")
        table.fields = [f for f in fields if filled(f.tiers) or not f.is_blank.all()]
        return table

    def _drop_filler(self, table: Table) -> None:
        """Drop blank rows, repeated headers and comments."""
        if not table.fields:
            return
        drop = np.logical_and.reduce([field.is_blank for field in table.fields])
        for header in self._header_rows:
            # The columns of few distinct cells go first, and soon leave no row to look at.
            rows = np.arange(len(table))
            for field in sorted(table.fields, key=lambda field: len(field.values)):
                cell = header[field.position] if field.position < len(header) else ""
                if len(rows) and field.values.dtype.kind != "M":
                    is_same = field.values == (cell if field.codes is not None else cell.encode())
                    rows = rows[field.by_row(is_same)[rows]] if is_same.any() else rows[:0]
            drop[rows] = True
        lead = table.fields[0]
        ends_blank = table.fields[-1].is_blank & ~drop
        for row in np.flatnonzero(
            ends_blank.any() and ends_blank & _starts_with_hash(lead)
        ).tolist():
            cells = [field.cell(row) for field in table.fields]
            drop[row] = bool(_COMMENT.match(cells[0])) and not any(map(is_number, cells))
        if drop.any():
            table.keep(~drop)


def _starts_with_hash(field: Field) -> Any:
    if field.codes is None:
        is_text = field.values.dtype.kind == "S"
        return is_text and np.strings.startswith(field.values, b"# ")
    return field.each(lambda cell: isinstance(cell, str) and cell.startswith(("# ", "```")))
