"""A block of quantities, with products along one side and times along the other, as lines."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from substock.files.tables.dated.lines import Request, marked_unknown, refuse_huge, report_unknown
from substock.files.tables.fields import Field
from substock.files.tables.matching import check_units
from substock.files.tables.numbers import read_pieces
from substock.files.tables.table import Table
from substock.files.tables.units import describe, split_unit, unit_of


class Melted(NamedTuple):
    """Each line's column and row in the block, and its pieces."""

    columns: Any
    rows: Any
    pieces: Any


def read_matrix(
    table: Table,
    request: Request,
    fields: Sequence[Field],
    rows: Any,
    measure: str,
    *,
    by_column: bool,
) -> Any:
    """The pieces in some columns and rows, column by column. Products run `by_column` or by row."""
    check_units(table, [request.quantity.key])
    matrix = np.empty((len(fields), int(rows.sum())))
    is_unknown = np.zeros(matrix.shape, bool)
    for at, field in enumerate(fields):
        pieces = read_pieces(table, field, rows)
        refuse_huge(table, field, pieces, rows)
        matrix[at], is_unknown[at] = pieces[rows], marked_unknown(field, pieces)[rows]
    if is_unknown.any() and not request.keeps_zeros:
        column, row = np.argwhere(is_unknown)[0]
        report_unknown(table, fields[column], np.flatnonzero(rows)[row], int(is_unknown.sum()))
        if table.source.missing == "mean":
            axis = 1 if by_column else 0
            counts = (~is_unknown).sum(axis=axis, keepdims=True).clip(1)
            matrix = np.where(
                is_unknown, np.nansum(matrix, axis=axis, keepdims=True) / counts, matrix
            )
    # A unit that all products' headers share is that of the quantity.
    units = {split_unit(field.name)[1] for field in fields} if by_column and not measure else ()
    shared = next(iter(units)) if len(units) == 1 and all("(" in f.name for f in fields) else ""
    heading = Field(
        measure or f"{request.quantity.key} {shared}".strip(), np.zeros(0, object), np.zeros(0, int)
    )
    factor = unit_of(table, heading, request.quantity).factor
    table.reading.units[request.quantity.key] = describe(heading, factor)
    if measure:
        table.reading.columns[request.quantity.key] = measure
    matrix *= factor
    if (matrix < 0).sum() > (matrix > 0).sum() and not table.source.units:
        table.reading.warn(
            "most quantities are negative, and count as returns. If they are the demand, give "
            f"{table.source.option('unit', f'{request.quantity.key}=-1')}."
        )
    return matrix


def melt(matrix: Any, request: Request) -> Melted:
    """The filled cells. A history needs no line for a zero."""
    is_line = ~np.isnan(matrix) if request.keeps_zeros else (matrix != 0) & ~np.isnan(matrix)
    columns, rows = (positions.astype(np.int32) for positions in np.nonzero(is_line))
    return Melted(columns, rows, matrix[is_line])
