"""Move the lines of an old map onto the image."""
