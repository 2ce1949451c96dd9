"""Planning in periods: the problem, a plan as data, its expected cost, and a check of it."""
