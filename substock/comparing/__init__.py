"""All policies of a plant, side by side."""
