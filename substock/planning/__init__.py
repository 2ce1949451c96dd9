"""Plans for the coming days or weeks, and their replay on past orders."""
