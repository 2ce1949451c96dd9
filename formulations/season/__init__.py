"""A range of substitutes to be cleared over a season."""

from formulations.season.model import Season, SeasonProduct

__all__ = ["Season", "SeasonProduct"]
