"""Prices and stocks of substitutes: pieces, regions, convex QPs and KKT enumeration."""
