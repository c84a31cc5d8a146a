"""Open a raster, read windows at any scale, and convert pixels to ground."""
