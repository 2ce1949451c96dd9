"""The long-run cost of one policy."""
