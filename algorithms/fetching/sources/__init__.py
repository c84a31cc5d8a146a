"""The three ways in which services hand out pixels: as tiles, as maps, and as parts of files."""
