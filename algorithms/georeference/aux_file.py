"""An .aux.xml file, as GDAL, QGIS and ArcGIS write it, cut to what is safe for GDAL to read."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from ..errors import BadCRS, UnreadableImage
from ..text.xml_tree import parse_xml
from .crs import parse_crs
from .sidecars import read_text


@dataclass(frozen=True)
class Aux:
    georeference: tuple[Element, ...] = ()  # the elements that GDAL itself writes
    arcgis: Element | None = None  # its GeodataXform
    nodata: dict[int, float] = field(default_factory=dict)  # by band, counted from 1

    @property
    def places_the_image(self) -> bool:
        return bool(self.georeference) or self.arcgis is not None

    def checked_copy(self) -> bytes:
        root = Element("PAMDataset")
        root.extend(self.georeference)
        if self.arcgis is not None:
            SubElement(root, "Metadata", domain="xml:ESRI", format="xml").append(self.arcgis)
        return tostring(root, encoding="unicode").encode()

    @property
    def arcgis_points(self) -> list[list[float]]:
        """ArcGIS's control points, each as image x, image y (upwards), map X and map Y."""
        source, target = (
            [float(number.text or "") for number in self.arcgis.iterfind(f"{name}/Double")]
            if self.arcgis is not None
            else []
            for name in ("SourceGCPs", "TargetGCPs")
        )
        columns = source[::2], source[1::2], target[::2], target[1::2]
        return [list(point) for point in zip(*columns, strict=True)]


def read_aux(path: Path) -> Aux:
    try:
        return _checked(parse_xml(read_text(path) or "<PAMDataset/>"))
    except BadCRS as error:
        raise UnreadableImage(f"The CRS in {path.name} cannot be used. {error}") from error
    except ValueError as error:
        raise UnreadableImage(
            f"{path.name} is damaged ({error}). Copy it again, or leave it out."
        ) from error


def _checked(root: Element) -> Aux:
    """Validate an .aux.xml, and keep only its georeference and no-data values.

    GDAL would take a damaged number as 0, and go on without a CRS that it cannot read.
    """
    paths = "SRS", "GeoTransform", "GCPList", "Metadata[@domain='RPC']"
    aux = Aux(
        tuple(each for path in paths if (each := root.find(path)) is not None),
        next(root.iter("GeodataXform"), None),
        {
            int(band.get("band", 1)): float(value)
            for band in root.iterfind("PAMRasterBand")
            if (value := band.findtext("NoDataValue"))
        },
    )
    if (grid := root.findtext("GeoTransform")) and len(list(map(float, grid.split(",")))) != 6:
        raise ValueError("its GeoTransform is not six numbers")
    for point in root.iterfind("GCPList/GCP"):
        for key in ("Pixel", "Line", "X", "Y"):
            float(point.get(key, ""))
    _ = aux.arcgis_points
    for element in (*root.iterfind("SRS"), *root.iterfind(".//SpatialReference/WKT")):
        element.text = _as_wkt(element.text)
    for element in root.iterfind("GCPList[@Projection]"):
        element.set("Projection", _as_wkt(element.get("Projection")))
    for reference in root.iter("SpatialReference"):
        code = reference.findtext("LatestWKID") or reference.findtext("WKID")
        if code and int(code) > 0 and reference.find("WKT") is None:
            authority = "ESRI" if int(code) > 32767 else "EPSG"
            SubElement(reference, "WKT").text = _as_wkt(f"{authority}:{code}")
    return aux


def _as_wkt(text: str | None) -> str:
    return parse_crs(text).to_wkt() if text and text.strip() else ""
