"""Points, boxes and polylines in pixels: (x, y), from the image's top-left corner."""

from .boxes import Box, checked_box, widened
from .points import MOST_POINTS, Floats, Point, as_points, checked_line, checked_points, click_slack
from .polylines import (
    cross_sections,
    directions,
    distances_along,
    grid,
    heading_at_end,
    heading_of,
    outline,
    points_at,
    resampled,
    right_of,
    smoothed,
    stretch,
    tail,
    unit,
    wrapped,
)

__all__ = [
    "MOST_POINTS",
    "Box",
    "Floats",
    "Point",
    "as_points",
    "checked_box",
    "checked_line",
    "checked_points",
    "click_slack",
    "cross_sections",
    "directions",
    "distances_along",
    "grid",
    "heading_at_end",
    "heading_of",
    "outline",
    "points_at",
    "resampled",
    "right_of",
    "smoothed",
    "stretch",
    "tail",
    "unit",
    "widened",
    "wrapped",
]
