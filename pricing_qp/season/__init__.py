"""Markdowns over a season: the exact method, the heuristic, its bound and the simulator."""
