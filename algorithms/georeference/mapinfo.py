"""MapInfo's .tab file, which registers a raster by control points."""

import re
import uuid
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pyproj import CRS
from rasterio.io import MemoryFile

from ..gdal import isolated
from .control_points import as_grid, fit_control_points
from .crs import is_on_a_globe
from .georeference import Georeference
from .sidecars import read_text

_PAIR = r"\(\s*([^\s,()]{1,40})\s*,\s*([^\s,()]{1,40})\s*\)"
_POINT = re.compile(rf"{_PAIR}\s*{_PAIR}")


@dataclass(frozen=True)
class RasterTable:
    """What a .tab file says of its image."""

    name: str  # of the .tab file
    image: str  # as the file names it
    text: str

    def georeference(self, size: tuple[int, int]) -> Georeference:
        """Place an image of this size. Raises ValueError, with the cause, if it cannot."""
        unlabelled = re.sub(r'"[^"\n]*"', "", self.text)
        pairs = _POINT.findall(unlabelled)
        if not pairs or len(pairs) < len(re.findall(r"\bLabel\b", unlabelled, re.IGNORECASE)):
            raise ValueError("its control points are not written as (east,north) (x,y)")
        points = [[float(each) for each in (x, y, east, north)] for east, north, x, y in pairs]
        crs = _crs(clause[0]) if (clause := _find(r"\bCoordSys\s.*", self.text)) else None
        # MapInfo lets the points of a projected map be given in degrees.
        are_degrees = all(abs(east) <= 360 and abs(north) <= 90 for *_, east, north in points)
        if crs and are_degrees and _find(r'\bUnits\s+"degree"', self.text):
            crs = crs.geodetic_crs
        wkt = crs.to_wkt() if crs else None
        given = Georeference(*size, control_points=points, crs=wkt, source=self.name)
        return as_grid(fit_control_points(given))


def read_tab(path: Path) -> RasterTable:
    """Read a .tab file. Raises ValueError, with the cause, unless it is a raster's."""
    text = "\n".join(read_text(path).splitlines())
    if not _find(r'\bType\s+"?RASTER', text):
        raise ValueError("it does not describe a raster")
    image = _find(r'\bFile\s+"([^"\n]*)"', text)
    return RasterTable(path.name, image[1] if image else "", text)


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.IGNORECASE)


@lru_cache(16)
def _crs(clause: str) -> CRS | None:
    """Parse a CoordSys clause by having GDAL read it from a made-up .tab file.

    GDAL knows MapInfo's numbers for projections and datums, but reads them only from a .tab.
    """
    if _find(r"\bAffine\b", clause):
        raise ValueError("its CoordSys has an affine transformation of its own")
    points = "".join(f'({x},{-y}) ({x},{y}) Label "P"\n' for x, y in ((0, 0), (1, 0), (0, 1)))
    table = f'Definition Table\nType "RASTER"\n{points}{" ".join(clause.split())[:500]}\n'
    with MemoryFile() as blank:
        blank.open("GTiff", 1, 1, 1, dtype="uint8").close()
        tiff, folder = blank.read(), uuid.uuid4().hex
    with (
        isolated(GDAL_DISABLE_READDIR_ON_OPEN="TRUE"),
        MemoryFile(table.encode(), dirname=folder, filename="a.tab"),
        MemoryFile(tiff, dirname=folder, filename="a.tif") as file,
        file.open(driver="GTiff") as dataset,
    ):
        wkt = dataset.crs and dataset.crs.to_wkt(version="WKT2_2019")
    if not wkt or not is_on_a_globe(crs := CRS.from_wkt(wkt)):
        return None
    # MapInfo's systems have no names.
    if not crs.is_bound and (code := crs.to_epsg()):
        return CRS.from_epsg(code)
    return CRS.from_wkt(wkt.replace('CRS["unnamed"', 'CRS["MapInfo CoordSys"', 1))
