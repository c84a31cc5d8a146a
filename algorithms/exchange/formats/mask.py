"""Lines as a GeoTIFF on the image's grid, to train models on."""

from itertools import product
from pathlib import Path
from typing import Any

import rasterio
import shapely
from rasterio.control import GroundControlPoint
from rasterio.features import rasterize
from rasterio.rpc import RPC
from rasterio.windows import Window

from ...georeference.georeference import Georeference
from ...network.line import Line
from ...network.surface import surface_in_pixels
from ..exporting import Choices
from ..line_sets import TracedImage, join_credits

_WINDOW_PX = 1024
_MIN_WIDTH_PX = 1.0  # a thinner line would fall between the pixels' centres


def write_mask(path: Path, image: TracedImage, choices: Choices) -> list[str]:
    """Write the mask, and return notes for the person.

    The value 0 is the ground. The classes count from 1, and the next number is for lines with no
    class.
    """
    lines, georeference, classes = image.lines, image.georeference, image.classes
    width, height = georeference.width, georeference.height
    values = {each.name: number for number, each in enumerate(classes, 1)}
    chosen = list(filter(choices.takes, lines))
    index = shapely.STRtree([_covered(line, width, height, choices.width_px) for line in chosen])
    burnt = [values.get(line.class_name or "", len(values) + 1) for line in chosen]
    layout = {"tiled": True, "compress": "deflate", "bigtiff": "if_safer"}
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, dtype="uint8", **layout, **_place(georeference)
    ) as file:
        file.update_tags(**{f"CLASS_{number}": name for name, number in values.items()})
        if credit := join_credits(image.credits):
            file.update_tags(TIFFTAG_COPYRIGHT=credit)
        for y, x in product(range(0, height, _WINDOW_PX), range(0, width, _WINDOW_PX)):
            window = Window(x, y, min(_WINDOW_PX, width - x), min(_WINDOW_PX, height - y))
            near = sorted(index.query(shapely.box(x, y, x + window.width, y + window.height)))
            if shapes := [(index.geometries[i], burnt[i]) for i in near]:
                size, corner = (window.height, window.width), rasterio.Affine.translation(x, y)
                file.write(rasterize(shapes, size, transform=corner, dtype="uint8"), 1, window)
    if georeference.grid or not georeference.control_points:
        return []
    return [f"The mask has the image's {georeference.model}. A GIS may fit them in another way."]


def _covered(line: Line, width: int, height: int, usual_width_px: float) -> shapely.Geometry:
    surface = surface_in_pixels(line, width, height)
    if surface is None:
        return line.shape.buffer(max(usual_width_px, _MIN_WIDTH_PX) / 2, quad_segs=4)
    is_thin = any(each and each < _MIN_WIDTH_PX for each in line.width)
    return surface.union(line.shape.buffer(_MIN_WIDTH_PX / 2)) if is_thin else surface


def _place(georeference: Georeference) -> dict[str, Any]:
    if georeference.grid:
        return {"transform": rasterio.Affine(*georeference.grid), "crs": georeference.crs}
    if points := georeference.control_points:
        gcps = [GroundControlPoint(y, x, east, north) for x, y, east, north in points]
        return {"gcps": gcps, "crs": georeference.crs or rasterio.CRS()}
    return {"rpcs": RPC(**georeference.rpcs)} if georeference.rpcs else {}
