"""Let GDAL read an image with its sidecars, in a folder that holds only what we have put there.

The folder is in GDAL's memory. Its entries are descriptions for /vsisparse/, so that one can stand
for a file on the disk with no copy and no link. rasterio's `opener` would be plainer, but GDAL
reads no text file through it.
"""

import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

import rasterio
import rasterio.shutil
from rasterio.io import DatasetReader, MemoryFile

from ..gdal import isolated
from ..text.xml_tree import parse_xml

_ENTRY = (
    "<VSISparseFile><Length>{size}</Length><SubfileRegion><Filename>{path}</Filename>"
    "<RegionLength>{size}</RegionLength></SubfileRegion></VSISparseFile>"
)


def read_by_gdal(name: str, driver: str, files: Mapping[str, bytes | Path]) -> Element:
    """What GDAL makes of the file `name` among `files`, each a content or a path on the disk."""
    folder = uuid.uuid4().hex
    with isolated(GDAL_DISABLE_READDIR_ON_OPEN="TRUE", GDAL_PAM_ENABLED="YES"), ExitStack() as held:
        for each, file in files.items():
            if isinstance(file, Path):
                path, size = str(file.absolute()), file.stat().st_size
            else:
                path, size = held.enter_context(MemoryFile(file)).name, len(file)
            entry = _ENTRY.format(path=escape(path), size=size).encode(errors="surrogateescape")
            held.enter_context(MemoryFile(entry, dirname=folder, filename=each))
        with rasterio.open(f"/vsisparse//vsimem/{folder}/{name}", driver=driver) as dataset:
            return description_of(dataset)


def description_of(dataset: DatasetReader) -> Element:
    """As a VRT. Unlike rasterio, that says whether the grid counts, and the order of the axes."""
    with MemoryFile(ext="vrt") as file:
        rasterio.shutil.copy(dataset, file.name, driver="VRT")
        description = parse_xml(file.read().decode(errors="replace"), childless=["VRTRasterBand"])
    for rounded, point in zip(description.iterfind("GCPList/GCP"), dataset.gcps[0], strict=True):
        exact = {"Pixel": point.col, "Line": point.row, "X": point.x, "Y": point.y}
        rounded.attrib = {key: repr(value) for key, value in exact.items()}
    return description
