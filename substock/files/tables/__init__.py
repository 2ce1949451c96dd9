"""The one reader of tables: CSV, TSV, workbooks and data frames, as people save them.

A kind of table declares its `Column`s and calls `read_table`. That returns `Records`, and publishes
a `Reading`: the account of what was taken and left out. A `Source` overrules any guess.
"""

from substock.files.reading import Reading, readings
from substock.files.tables.books import Sheet
from substock.files.tables.columns import DATE, PRODUCT, QUANTITY, Column
from substock.files.tables.opening import MOST_BYTES, SUFFIXES, find_sheet, sheets_of
from substock.files.tables.reader import read_table
from substock.files.tables.records import Records
from substock.files.tables.source import Source, TableLike, as_source, is_table
from substock.files.tables.writing import write_table, write_workbook

__all__ = [
    "DATE",
    "MOST_BYTES",
    "PRODUCT",
    "QUANTITY",
    "SUFFIXES",
    "Column",
    "Reading",
    "Records",
    "Sheet",
    "Source",
    "TableLike",
    "as_source",
    "find_sheet",
    "is_table",
    "read_table",
    "readings",
    "sheets_of",
    "write_table",
    "write_workbook",
]
