"""Work out an image's georeference from its file and its sidecars.

GDAL says which of them wins, so that lines land where a GIS draws the image. Of what it then
offers, a grid comes before control points, and those before RPCs; but one that has a CRS comes
before one that has none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from ..errors import BadCRS, UnreadableImage
from ..gdal import damaged, isolated
from ..geometry import Floats
from .aux_file import Aux
from .control_points import fit_control_points
from .crs import is_on_a_globe, parse_crs
from .georeference import Georeference
from .rpc_files import rpcs_beside, rpcs_in
from .sidecars import Kind, read_text, read_world_file
from .transformation import is_north_first
from .virtual_folder import GdalInput, description_of, read_by_gdal

_MAX_CREDIT_CHARACTERS = 500
_THROUGH_EVERY_POINT = "SplineXform", "AdjustXform"
_ARCGIS_UNUSED = (
    "ArcGIS's control points in {} are not used, since they do not count the image's pixels. "
    "To apply them, rectify the image in ArcGIS."
)


def read_georeference(
    dataset: DatasetReader,
    gdal_input: GdalInput,
    path: Path,
    sidecars: Mapping[Kind, Path],
    aux: Aux,
) -> Georeference:
    try:
        with isolated():
            own = description_of(dataset)
        return _Reader(own, dataset.shape[::-1], gdal_input, path, sidecars).read(aux)
    except RasterioError as error:
        raise damaged(path.name) from error


def georeference_in(vrt: Element, size: tuple[int, int], path: Path) -> Georeference:
    """Return the georeference that a VRT states. Raises ValueError for malformed numbers."""
    return _Reader(vrt, size, GdalInput("VRT", path.name, {}), path, {}).read(Aux())


class _Reader:
    def __init__(
        self,
        own: Element,
        size: tuple[int, int],
        gdal_input: GdalInput,
        path: Path,
        sidecars: Mapping[Kind, Path],
    ) -> None:
        self._own, self._size = own, size
        self._gdal_input, self._driver = gdal_input, gdal_input.driver
        self._path, self._sidecars = path, sidecars

    def read(self, aux: Aux) -> Georeference:
        seen, arcgis, notes = self._with_sidecars(aux), None, []
        if aux.arcgis is not None and aux.arcgis_points and not _has(aux, "GCPList"):
            seen, is_used = self._with_arcgis_points(seen, aux, aux.arcgis)
            arcgis = aux.arcgis if is_used else None
            notes += [] if is_used else [_ARCGIS_UNUSED.format(self._sidecars["aux"].name)]
        grid, points = self._grid(seen, aux), self._points(seen, arcgis)
        if points and not points.control_points:
            notes, points = [*notes, *(() if grid else points.notes)], None
        found = [each for each in (grid, points) if each]
        if not any(each.crs for each in found) and (rpcs := self._rpcs(seen)):
            found.append(rpcs)
        best = min(found, key=lambda each: not each.crs, default=Georeference(*self._size))
        source, notes = best.source or self._path.name, [*notes, *best.notes]
        return replace(best, source=source, notes=notes, credit=self._credit())

    def _credit(self) -> str | None:
        words = self._own.findtext("Metadata/MDI[@key='TIFFTAG_COPYRIGHT']", "").split()
        return "".join(filter(str.isprintable, " ".join(words)))[:_MAX_CREDIT_CHARACTERS] or None

    def _with_sidecars(self, aux: Aux) -> Element:
        """GDAL's description of the image, with checked copies of its world file and .aux.xml."""
        files: dict[str, bytes | Path] = {}
        # GDAL's BMP driver finds the real world file, and its WebP driver reads none.
        reads_our_copy = self._driver not in ("BMP", "WEBP")
        has_a_grid = _has(aux, "GeoTransform") or (
            reads_our_copy and _grid_in(self._own) is not None
        )
        if "world" in self._sidecars and not has_a_grid:
            a, d, b, e, x, y = numbers = read_world_file(self._sidecars["world"])
            if reads_our_copy:
                files["a.wld"] = "\n".join(map(repr, numbers)).encode()
            else:  # a world file places the centre of the first pixel, and a grid its corner
                grid = Element("GeoTransform")
                grid.text = ",".join(map(repr, (x - (a + b) / 2, a, b, y - (d + e) / 2, d, e)))
                aux = replace(aux, georeference=(*aux.georeference, grid))
        if aux.places_the_image:
            files[f"{self._gdal_input.name}.aux.xml"] = aux.checked_copy()
        among = replace(self._gdal_input, files={**self._gdal_input.files, **files})
        return read_by_gdal(among) if files else self._own

    def _with_arcgis_points(self, seen: Element, aux: Aux, arcgis: Element) -> tuple[Element, bool]:
        """Return GDAL's description with ArcGIS's control points if usable, and whether they are.

        ArcGIS counts inches, or pixels, or the units of a grid that it corrects. GDAL takes them as
        inches in a TIFF that states its resolution, ignores them in any other TIFF, and takes them
        as pixels in other formats. GDAL's reading is kept if the points then fit the image.
        """
        if _grid_in(seen) is None and self._are_pixels(_points_in(seen)):
            return seen, True
        without = self._with_sidecars(replace(aux, arcgis=None))
        points = np.array(aux.arcgis_points) * (1, -1, 1, 1)
        if _grid_in(without) is not None or not self._are_pixels(points):
            return without, False
        listed = Element("GCPList", Projection=arcgis.findtext("SpatialReference/WKT", ""))
        for x, y, east, north in points.astype(str).tolist():
            listed.append(Element("GCP", Pixel=x, Line=y, X=east, Y=north))
        return self._with_sidecars(Aux((*aux.georeference, listed))), True

    def _are_pixels(self, points: Floats) -> bool:
        shares = points[:, :2] / self._size
        return bool(len(shares) and shares.min() > -0.05 and 0.05 < shares.max() < 1.05)

    def _grid(self, seen: Element, aux: Aux) -> Georeference | None:
        if (grid := _grid_in(seen)) is None:
            return None
        crs, axes = self._crs(seen.findtext("SRS"), seen.find("SRS"))
        is_from_aux = _has(aux, "GeoTransform") or "world" not in self._sidecars
        is_from_aux |= aux.arcgis is not None and aux.arcgis.find("CoeffX") is not None
        kind: Kind = "aux" if is_from_aux else "world"
        source = self._source(seen, "GeoTransform", kind)
        return Georeference(
            *self._size, grid=(axes @ grid).ravel().tolist(), crs=crs, source=source
        )

    def _points(self, seen: Element, arcgis: Element | None) -> Georeference | None:
        points, listed = _points_in(seen), seen.find("GCPList")
        if listed is None or not len(points):
            return None
        crs, axes = self._crs(listed.get("Projection"), listed)
        points[:, 2:] = points[:, 2:] @ axes.T
        stated = "" if arcgis is None else arcgis.findtext("PolynomialOrder", "").strip()
        is_a_spline = arcgis is not None and arcgis.get("type", "").endswith(_THROUGH_EVERY_POINT)
        source = self._source(seen, "GCPList", "aux")
        given = Georeference(*self._size, control_points=points.tolist(), crs=crs, source=source)
        order = int(stated) if stated in ("1", "2", "3") else None
        return fit_control_points(given, "spline" if is_a_spline else order)

    def _rpcs(self, seen: Element) -> Georeference | None:
        place = "Metadata[@domain='RPC']"
        if found := rpcs_beside(self._path.name, self._sidecars):
            rpcs, source = found
        elif seen.find(f"{place}/MDI") is not None:
            source = self._source(seen, place, "aux")
            rpcs = rpcs_in(seen, source)
        else:
            return None
        return Georeference(*self._size, rpcs=rpcs, crs=CRS(4326).to_wkt(), source=source)

    def _source(self, seen: Element, place: str, kind: Kind) -> str:
        """Return the name of the file that an element came from: the sidecar, or the image."""

        def content(root: Element) -> list[object]:
            found = (each for part in root.iterfind(place) for each in part.iter())
            return [(each.attrib, each.text) for each in found]

        is_own = content(seen) == content(self._own) and self._driver != "BMP"
        return (self._path if is_own else self._sidecars.get(kind, self._path)).name

    def _crs(self, text: str | None, stating: Element | None) -> tuple[str | None, Floats]:
        """Return the CRS as WKT, and the matrix that puts the file's coordinates east first."""
        if text and stating is not None and (crs := _usable(text, self._path.name)):
            return crs.to_wkt(), _east_first(crs, stating.get("dataAxisToSRSAxisMapping"))
        if (prj := self._sidecars.get("crs")) and (text := read_text(prj)):
            advice = " Or leave that file out, and give the CRS when asked."
            if crs := _usable(text, prj.name, advice):
                return crs.to_wkt(), np.eye(2)
        return None, np.eye(2)


def _has(aux: Aux, tag: str) -> bool:
    return any(each.tag == tag for each in aux.georeference)


def _usable(text: str, name: str, advice: str = "") -> CRS | None:
    try:
        crs = parse_crs(text)
    except BadCRS as error:
        raise UnreadableImage(f"The CRS in {name} cannot be used. {error}{advice}") from error
    return crs if is_on_a_globe(crs) else None


def _east_first(crs: CRS, mapping: str | None) -> Floats:
    """Return the matrix that puts a file's coordinates east first.

    GDAL's `mapping` names the CRS's axis for each of the file's axes. A minus reverses an axis.
    """
    numbers: Sequence[int] = [int(each) for each in (mapping or "").split(",")[:2] if each]
    if sorted(map(abs, numbers)) != [1, 2]:
        return np.eye(2)
    matrix = np.zeros((2, 2))
    matrix[np.abs(numbers) - 1, (0, 1)] = np.sign(numbers)
    return matrix[::-1] if is_north_first(crs) else matrix


def _grid_in(description: Element) -> Floats | None:
    """Return the affine grid as two rows, or None if it is missing, the identity or singular."""
    if not (text := description.findtext("GeoTransform")):
        return None
    c, a, b, f, d, e = map(float, text.split(","))
    grid = np.array([[a, b, c], [d, e, f]])
    is_usable = (grid != np.eye(2, 3)).any() and a * e != b * d and np.isfinite(grid).all()
    return grid if is_usable else None


def _points_in(description: Element) -> Floats:
    points = description.iterfind("GCPList/GCP")
    rows = [[point.get(key) for key in ("Pixel", "Line", "X", "Y")] for point in points]
    return np.array(rows, float).reshape(-1, 4)
