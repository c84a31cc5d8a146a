"""The immutable network of lines, its edit actions, and GeoJSON."""
