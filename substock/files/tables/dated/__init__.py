"""Tables of quantities by product and date: histories, forecasts, open orders and sales."""

from substock.files.tables.dated.joining import Dated, read_dated

__all__ = ["Dated", "read_dated"]
