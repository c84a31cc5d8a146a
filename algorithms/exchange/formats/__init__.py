"""The formats of files of lines. One is read by its content, and written by its ending."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from ...errors import BadLines, NoGeoreference, Refused
from ...georeference.georeference import WHY_NOT, Georeference
from ...network.graph import Network
from ...text.decoding import decoded, decoded_with_notes
from ...text.files import read_at_most
from ...text.xml_tree import parse_xml
from ..exporting import DEGREES, Choices, Export, exported
from ..features import Contents
from . import archives, dxf, geojson, geopackage, gpx, kml, shapefile
from .mask import write_mask

MOST_BYTES = 200 * 2**20
READ = "GeoJSON, GeoPackage, a zipped Shapefile, KML, KMZ, GPX or DXF"
MEDIA_TYPES = {
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
    "zip": "application/zip",  # a Shapefile
    "kml": "application/vnd.google-earth.kml+xml",
    "gpx": "application/gpx+xml",
    "tif": "image/tiff",  # a mask
}

_WRITERS: dict[str, Callable[[Export], tuple[bytes, list[str]]]] = {
    "geojson": geojson.written,
    "gpkg": geopackage.written,
    "zip": shapefile.written,
    "kml": kml.written,
    "gpx": gpx.written,
}
_IN_DEGREES = "kml", "gpx"


def read_bytes(path: Path, name: str) -> bytes:
    if (data := read_at_most(path, MOST_BYTES, BadLines)) is None:
        raise BadLines(f"{name} is past the limit of {MOST_BYTES // 2**20} MB. Split it.")
    return data


def is_json(data: bytes) -> bool:
    return _head(data).startswith(("{", "["))


def read(data: bytes, name: str) -> Contents:
    if data.startswith(geopackage.SIGNATURE):
        return geopackage.read(data, name)
    if data.startswith(archives.SIGNATURE):
        return _read_zip(archives.Archive(data, name))
    if data.startswith(shapefile.SIGNATURE):
        raise BadLines(f"{name} is one part of a Shapefile. Zip it with its .shx, .dbf and .prj.")
    if data.startswith(b"AC10"):
        raise BadLines(f"{name} is a DWG drawing. Save it as DXF.")
    if dxf.is_one(data):
        return dxf.read(data, name)
    if _head(data).startswith("<"):
        return _read_xml({name: data})
    if _head(data)[:1].isalnum():
        raise BadLines(f"{name} is not JSON, nor any other file of lines. Use {READ}.")
    return geojson.read(data, name)


def write(
    path: Path, ending: str, network: Network, georeference: Georeference, choices: Choices
) -> list[str]:
    """Gives what a person should know about the file."""
    lines = list(network.values())
    if ending == "tif":
        return write_mask(path, lines, georeference, choices, network.classes)
    if ending in _IN_DEGREES and georeference.status != "located":
        raise NoGeoreference(f"{WHY_NOT[georeference.status]} {ending.upper()} needs degrees.")
    if ending in _IN_DEGREES and choices.crs != DEGREES:
        raise Refused(f"{ending.upper()} is always in degrees. Leave the CRS out.")
    export = exported(lines, georeference, choices, network.classes, ending != "geojson")
    content, notes = _WRITERS[ending](export)
    path.write_bytes(content)
    return [*export.notes, *notes]


def _head(data: bytes) -> str:
    return decoded(data[:1024]).lstrip("\ufeffï»¿\x1e \t\r\n")


def _read_zip(archive: archives.Archive) -> Contents:
    if archive.ending_in(".shp"):
        return shapefile.read(archive)
    if paths := archive.ending_in(".kml"):
        return _read_xml({f"{p} in {archive.name}": archive.read(p) or b"" for p in paths})
    raise BadLines(f"{archive.name} holds no Shapefile and no KML. Unzip it, and import its file.")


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
            raise BadLines(f"{name} is XML, but neither KML nor GPX. Use {READ}.")
    contents = gpx.read(roots[0]) if roots[0].tag == "gpx" else kml.read(roots)
    return replace(contents, notes=[*notes, *contents.notes])
