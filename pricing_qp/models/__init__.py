"""The profit of each pricing model."""
