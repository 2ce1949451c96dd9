"""A lower bound that counts changeovers, from one small problem for each product.

Each product rents the line at p per time unit, pays a fee for each changeover into it, and trades
converted lots at fixed prices. For any such prices,

    optimal cost ≥ Σ_i g_i − p − Σ_limits price · cap,

where g_i is the least average cost of product i's own problem. docs/bounds.md has the proof.
"""

from heuristics.bounds.changeovers.cutting_planes import changeover_cost

__all__ = ["changeover_cost"]
