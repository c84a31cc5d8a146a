"""What GDAL, QGIS and ArcGIS keep in an .aux.xml file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..errors import UnreadableImage
from .sidecars import Grid, parse_rpcs, read_text


@dataclass(frozen=True)
class Aux:
    grid: Grid | None = None
    crs: str | None = None
    control_points: list[list[float]] = field(default_factory=list)
    control_crs: str | None = None
    # ArcGIS's control points start from the image's own grid if it has one, and else from pixels.
    is_from_arcgis: bool = False
    rpcs: dict[str, Any] | None = None
    nodata: dict[int, float] = field(default_factory=dict)  # by band, counted from 1


def read_aux(path: Path) -> Aux:
    text = read_text(path)
    try:
        if "<!DOCTYPE" in text:
            raise ValueError("it declares a document type")
        return _parsed(ElementTree.fromstring(text or "<PAMDataset/>"), path)
    except (ElementTree.ParseError, ValueError) as error:
        raise UnreadableImage(
            f"{path.name} is damaged ({error}). Copy it again, or leave it out."
        ) from error


def _parsed(root: ElementTree.Element, path: Path) -> Aux:
    grid = None
    if transform := root.findtext("GeoTransform"):
        c, a, b, f, d, e = map(float, transform.split(","))
        grid = (a, b, c, d, e, f)
    points = [
        [float(point.get(key, "")) for key in ("Pixel", "Line", "X", "Y")]
        for point in root.iterfind("GCPList/GCP")
    ]
    control_crs = next((each.get("Projection") for each in root.iterfind("GCPList")), None)
    arcgis_points, arcgis_crs = _arcgis_points(root), root.findtext(".//SpatialReference/WKT")
    rpc_items = root.findall("Metadata[@domain='RPC']/MDI")
    rpc_text = "".join(f"{item.get('key')}={item.text};" for item in rpc_items)
    return Aux(
        grid=grid,
        # With control points, ArcGIS's CRS is theirs. It says nothing of the image's own grid.
        crs=root.findtext("SRS") or (None if arcgis_points else arcgis_crs),
        control_points=points or arcgis_points,
        control_crs=control_crs if points else arcgis_crs,
        is_from_arcgis=bool(arcgis_points and not points),
        rpcs=parse_rpcs(rpc_text, path) if rpc_items else None,
        nodata={
            int(band.get("band", 1)): float(value)
            for band in root.iterfind("PAMRasterBand")
            if (value := band.findtext("NoDataValue"))
        },
    )


def _arcgis_points(root: ElementTree.Element) -> list[list[float]]:
    source, target = (
        [float(number.text or "") for number in root.iterfind(f".//{name}/Double")]
        for name in ("SourceGCPs", "TargetGCPs")
    )
    columns = source[::2], source[1::2], target[::2], target[1::2]
    return [[x, -y, east, north] for x, y, east, north in zip(*columns, strict=True)]
