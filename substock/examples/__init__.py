"""The examples that come with the package."""

from substock.examples.catalogue import Example, list_examples, write_examples

__all__ = ["Example", "list_examples", "write_examples"]
