"""The plan as a lot-sizing MILP in Pyomo: building it, solving it from a start, and export."""
