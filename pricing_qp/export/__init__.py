"""Each model's QPs in the user's units, and their text as .lp and .mps files."""
