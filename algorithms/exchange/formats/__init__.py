"""The formats of files of lines. Reading goes by a file's content, and writing by its ending."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from ...errors import BadLines, NoGeoreference, Refused
from ...geometry import Box
from ...georeference.georeference import WHY_NOT, Georeference
from ...network.graph import Network
from ...text.decoding import decoded, decoded_with_notes
from ...text.files import read_at_most
from ...text.xml_tree import parse_xml
from ..exporting import DEGREES, Choices, Export, prepare_export
from ..features import Contents
from ..line_sets import LineSet, TracedImage
from ..osm import reading as osm
from ..osm.writing import write_osm
from . import (
    archives,
    dxf,
    flatgeobuf,
    geodatabase,
    geojson,
    geopackage,
    gpx,
    kml,
    shapefile,
    wkt_csv,
)
from .mask import write_mask

MAX_BYTES = 200 * 2**20
READ = (
    "GeoJSON, GeoPackage, FlatGeobuf, a zipped Shapefile or File Geodatabase, CSV with WKT, "
    "KML, KMZ, GPX, DXF, .osm or .osm.pbf"
)
MEDIA_TYPES = {
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
    "zip": "application/zip",  # a Shapefile
    "kml": "application/vnd.google-earth.kml+xml",
    "gpx": "application/gpx+xml",
    "osm": "application/vnd.openstreetmap.data+xml",
    "tif": "image/tiff",  # a mask
}

_WRITERS: dict[str, Callable[[Export], tuple[Iterable[bytes], list[str]]]] = {
    "geojson": geojson.written,
    "gpkg": geopackage.written,
    "zip": shapefile.written,
    "kml": kml.written,
    "gpx": gpx.written,
}
_IN_DEGREES = "kml", "gpx", "osm"


def read_bytes(path: Path, name: str) -> bytes:
    if (data := read_at_most(path, MAX_BYTES, BadLines)) is None:
        raise BadLines(f"{name} is past the limit of {MAX_BYTES // 2**20} MB. Split it.")
    return data


def is_json(data: bytes) -> bool:
    return _head(data).startswith(("{", "["))


def read(data: bytes, name: str, areas: Sequence[Box] | None = None) -> Contents:
    """Read a file of any format.

    Args:
        data: Its content.
        name: What the person knows it as.
        areas: Boxes in degrees. Of a map's extract, only what comes near them is read.

    Raises:
        BadLines: It is of no known format, is damaged, or is past a limit.
        MissingExtra: Its format needs a library that is not installed.
    """
    if data.startswith(geopackage.SIGNATURE):
        return geopackage.read(data, name)
    if data.startswith(flatgeobuf.SIGNATURE):
        return flatgeobuf.read(data, name)
    if data.startswith(archives.SIGNATURE):
        return _read_zip(archives.Archive(data, name))
    if data.startswith(shapefile.SIGNATURE):
        raise BadLines(f"{name} is one part of a Shapefile. Zip it with its .shx, .dbf and .prj.")
    if data.startswith(b"AC10"):
        raise BadLines(f"{name} is a DWG drawing. Save it as DXF.")
    if osm.is_one(data):
        return osm.read(data, name, areas)
    if dxf.is_one(data):
        return dxf.read(data, name)
    if _head(data).startswith("<"):
        return _read_xml({name: data})
    if is_json(data) or not _head(data):
        return geojson.read(data, name)
    if wkt_csv.is_one(data):
        return wkt_csv.read(data, name)
    raise BadLines(
        f"{name} is not JSON, nor any other file of lines. Use {READ}. "
        "A table needs a column with a whole line in each cell, as LINESTRING (x y, x y)."
    )


def write(
    path: Path, ending: str, network: Network, georeference: Georeference, choices: Choices
) -> list[str]:
    """Write one image's network. See `write_line_set`."""
    image = TracedImage(georeference, list(network.values()), network.classes)
    return write_line_set(path, ending, LineSet.of(image), choices)


def write_line_set(path: Path, ending: str, source: LineSet, choices: Choices) -> list[str]:
    """Write the lines of a session or of a project, in the format that has this ending.

    Returns:
        What a person should know about the file.

    Raises:
        NoGeoreference: The lines have no place in the CRS that was chosen, or that the format has.
        Refused: The format cannot hold what was chosen.
    """
    if ending == "tif":
        [image] = source.images
        return write_mask(path, image, choices)
    if ending in _IN_DEGREES:
        _require_degrees(ending.upper(), source, choices)
    if ending == "osm":
        return write_osm(path, source, choices)
    export = prepare_export(source, choices, ignores_case=ending != "geojson")
    pieces, notes = _WRITERS[ending](export)
    with path.open("wb") as file:
        file.writelines(pieces)
    return [*export.notes, *notes]


def _require_degrees(format_name: str, source: LineSet, choices: Choices) -> None:
    for image in () if source.is_project else source.images:
        if (status := image.georeference.status) != "located":
            raise NoGeoreference(f"{WHY_NOT[status]} {format_name} needs degrees.")
    if choices.crs != DEGREES:
        raise Refused(f"{format_name} is always in degrees. Leave the CRS out.")


def _head(data: bytes) -> str:
    return decoded(data[:1024]).lstrip("\ufeffï»¿\x1e \t\r\n")


def _read_zip(archive: archives.Archive) -> Contents:
    if archive.ending_in(".shp"):
        return shapefile.read(archive)
    if archive.ending_in(geodatabase.CATALOGUE):
        return geodatabase.read(archive)
    if paths := archive.ending_in(".kml"):
        names = (f"{path} in {archive.name}" for path in paths)
        return _read_xml(dict(zip(names, archive.read(paths, MAX_BYTES), strict=True)))
    if archive.ending_in("xl/workbook.xml") or archive.ending_in("meta-inf/manifest.xml"):
        raise BadLines(f"{archive.name} is a spreadsheet. Save it as CSV, with its column of WKT.")
    raise BadLines(
        f"{archive.name} holds no Shapefile and no KML, nor a File Geodatabase. "
        "Unzip it, and import its file."
    )


def _read_xml(files: dict[str, bytes]) -> Contents:
    roots: list[Element] = []
    notes = {}
    for name, data in files.items():
        text, guesses = decoded_with_notes(data)
        notes.update(dict.fromkeys(guesses))
        try:
            roots.append(root := parse_xml(text, gpx.POINTS))
        except ValueError as error:
            raise BadLines(f"{name} is damaged XML ({error}). Save it again.") from error
        if root.tag not in ("gpx", "kml", "Document", "Folder", "Placemark"):
            raise BadLines(f"{name} is XML, but neither KML nor GPX nor OSM. Use {READ}.")
    contents = gpx.read(roots[0]) if roots[0].tag == "gpx" else kml.read(roots)
    return replace(contents, notes=[*notes, *contents.notes])
