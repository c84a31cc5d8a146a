"""Open a raster, read windows of it, and draw it as tiles."""
