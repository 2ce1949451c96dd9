"""The plant as a linear program in Pyomo: building, solving from a basis, and export."""
