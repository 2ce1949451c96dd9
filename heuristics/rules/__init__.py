"""The policies of Töre (2015), chapters 4 to 6, and policies written by the user."""
