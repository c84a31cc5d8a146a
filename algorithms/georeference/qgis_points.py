"""The .points file in which QGIS's georeferencer saves its control points."""

import re
from pathlib import Path

import numpy as np

from ..geometry import Floats
from .control_points import fit_control_points
from .crs import is_on_a_globe, parse_crs
from .georeference import Georeference
from .sidecars import read_text

_MARGIN = 0.1  # of the image's size; a point can lie a little outside


def read_points(path: Path, own: Georeference) -> Georeference:
    """Place an image by the enabled points of a .points file.

    Args:
        path: The file. Its columns are map X and Y, source X and Y, and whether a point is enabled.
        own: What places the image without this file, if anything does.

    Raises:
        ValueError: The file is malformed, or its points are not in this image.
    """
    crs, rows = None, []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        line = line.strip()
        if stated := re.match(r'"?#\s*CRS:(.*)', line, re.IGNORECASE):
            text = stated[1].strip(" \t,;")
            if line.startswith('"'):  # a spreadsheet has quoted the line
                text = text.removesuffix('"').replace('""', '"')
            crs = parse_crs(text) if text else None
        elif line.strip(",;") and not re.match(r'#|"?mapX', line, re.IGNORECASE):
            *point, is_enabled = _numbers(line, number)
            rows += [point] if is_enabled else []
    places, sources = np.hsplit(np.array(rows, float).reshape(-1, 4), 2)
    return fit_control_points(
        Georeference(
            own.width,
            own.height,
            control_points=np.hstack([_as_pixels(sources, own), places]).tolist(),
            crs=crs.to_wkt() if crs and is_on_a_globe(crs) else None,
            source=path.name,
        )
    )


def _numbers(line: str, number: int) -> list[float]:
    """Parse a row as map X, map Y, source X, source Y, and whether the point is enabled.

    Old versions separate with tabs and have no fifth column. Spreadsheets may use semicolons.
    """
    is_by_commas = not re.search(r"[;\t]", line) and "," in line
    cells = line.split(",") if is_by_commas else re.split(r"[;\s]+", line.replace(",", "."))
    try:
        east, north, x, y, *rest = (float(cell.strip('" ')) for cell in cells[:5])
    except ValueError:
        raise ValueError(f"its line {number} is not four or more numbers") from None
    return [east, north, x, y, *(rest or [1])]


def _as_pixels(sources: Floats, own: Georeference) -> Floats:
    """Convert source coordinates to pixels, by the first reading that puts most in the image.

    QGIS counts y upwards from the top. For an image with a grid, it saves map coordinates.
    """
    if not len(sources):
        return sources
    readings = [own.from_crs(sources, None)] if own.grid else []
    for pixels in (*readings, sources * (1, -1), sources):
        shares = pixels / (own.width, own.height)
        is_inside = (np.abs(shares - 0.5) <= 0.5 + _MARGIN).all(axis=1)
        if is_inside.mean() >= 0.75:
            return pixels
    raise ValueError("its points do not lie in this image")
