"""What to do now, from a saved policy."""
