"""The regions on which a piecewise profit is one quadratic, and their faces."""
