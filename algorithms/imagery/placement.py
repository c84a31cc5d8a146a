"""Work out an image's georeference from its file and its sidecars."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pyproj import CRS
from rasterio.io import DatasetReader

from ..errors import BadCRS, UnreadableImage
from .aux_file import Aux
from .crs import is_on_a_globe, parse_crs
from .formats import isolated
from .georeference import Georeference
from .sidecars import Kind, read_rpcs, read_text, read_world_file


def read_georeference(
    dataset: DatasetReader, name: str, sidecars: Mapping[Kind, Path], aux: Aux
) -> Georeference:
    """The order is GDAL's, so that lines land where a GIS draws the image.

    An .aux.xml comes before the file itself, and that before a world file or a .prj. A grid comes
    before control points, and those before RPCs; but one that has a CRS before one that has none.
    """
    with isolated():
        own_grid, own_crs, own_rpcs = tuple(dataset.transform)[:6], dataset.crs, dataset.rpcs
        gcps, gcp_crs = dataset.gcps

    def first_crs(*stated: str | None) -> str | None:
        for text in stated:
            if text and (wkt := _wkt(text, name)):
                return wkt
        if (prj := sidecars.get("crs")) and (text := read_text(prj)):
            return _wkt(text, prj.name, may_be_unknown=True)
        return None

    size = dataset.width, dataset.height
    found = []
    grid = next((grid for grid in (aux.grid, own_grid) if grid and _is_a_grid(grid)), None)
    if grid is None and "world" in sidecars:
        grid = read_world_file(sidecars["world"])
    if grid:
        crs = first_crs(aux.crs, own_crs and own_crs.to_wkt(version="WKT2_2019"))
        found.append(Georeference(*size, grid=grid, crs=crs))
    control_points = aux.control_points or [[p.col, p.row, p.x, p.y] for p in gcps]
    if aux.is_from_arcgis and (grid or not _are_pixels(control_points, *size)):
        control_points = []
    if _span_an_area(control_points):
        crs = first_crs(aux.control_crs, gcp_crs and gcp_crs.to_wkt(version="WKT2_2019"))
        found.append(Georeference(*size, control_points=control_points, crs=crs))
    has_rpcs = own_rpcs or aux.rpcs or "rpc" in sidecars
    if has_rpcs and not any(georeference.crs for georeference in found):
        rpcs = read_rpcs(sidecars["rpc"]) if "rpc" in sidecars else aux.rpcs or own_rpcs.to_dict()
        found.append(Georeference(*size, rpcs=rpcs, crs=CRS.from_epsg(4326).to_wkt()))
    return min(found, key=lambda georeference: not georeference.crs, default=Georeference(*size))


def _wkt(text: str, name: str, may_be_unknown: bool = False) -> str | None:
    try:
        crs = parse_crs(text)
    except BadCRS as error:
        advice = " Or leave that file out, and give the CRS when asked." if may_be_unknown else ""
        raise UnreadableImage(f"The CRS in {name} cannot be used. {error}{advice}") from error
    return crs.to_wkt() if is_on_a_globe(crs) else None


def _is_a_grid(grid: Sequence[float]) -> bool:
    """GDAL gives the identity for a file that has none."""
    a, b, _, d, e, _ = grid
    return tuple(grid) != (1, 0, 0, 0, 1, 0) and a * e != b * d and bool(np.isfinite(grid).all())


def _are_pixels(control_points: Sequence[Sequence[float]], width: int, height: int) -> bool:
    """ArcGIS counts a scan in inches, and then its points all fall in a corner of the pixels."""
    shares = np.array(control_points)[:, :2] / (width, height)
    return bool(shares.min() > -0.05 and 0.05 < shares.max() < 1.05)


def _span_an_area(control_points: Sequence[Sequence[float]]) -> bool:
    points = np.array(control_points, float)
    if len(points) < 3 or not np.isfinite(points).all():
        return False
    points -= points[0]
    return all(np.linalg.matrix_rank(pairs) == 2 for pairs in (points[:, :2], points[:, 2:]))
