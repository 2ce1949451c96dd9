"""The one reader of tables: CSV, TSV and workbooks, as people save them.

`open_table` finds the sheet and the header, `Table.read` loads chosen columns, and `Rows` gives
them as text, numbers or dates. Nothing here imports pandas.
"""

from substock.files.tables.opening import MOST_BYTES, SUFFIXES, open_table, open_tables
from substock.files.tables.rows import Rows
from substock.files.tables.table import Table
from substock.files.tables.writing import write_table

__all__ = ["MOST_BYTES", "SUFFIXES", "Rows", "Table", "open_table", "open_tables", "write_table"]
