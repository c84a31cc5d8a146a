"""Points, boxes and polylines in pixels: (x, y), from the image's top-left corner."""
