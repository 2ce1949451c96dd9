"""Marking a range down over a season."""

from substock.markdowns.pipeline import markdown
from substock.markdowns.price_list import write_price_list
from substock.markdowns.result import MarkdownPlan, ProductMarkdown

__all__ = ["MarkdownPlan", "ProductMarkdown", "markdown", "write_price_list"]
