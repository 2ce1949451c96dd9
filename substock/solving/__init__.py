"""The solve pipeline: heuristic start, iteration, linear program and check."""
