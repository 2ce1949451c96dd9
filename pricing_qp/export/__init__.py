"""Each model's QPs in the user's units, for .lp and .mps files."""
