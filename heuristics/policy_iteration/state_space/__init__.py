"""The truncated state space: its order, its growth and its boundary penalty."""
