"""Let GDAL read an image with its sidecars, in a folder that holds only what we have put there.

The folder is in GDAL's memory. Its entries are descriptions for /vsisparse/, so that one can stand
for a file on the disk with no copy and no link. rasterio's `opener` would be plainer, but GDAL
reads no text file through it.
"""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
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


@dataclass(frozen=True)
class GdalInput:
    """An image's driver, and the only files that GDAL may see when it opens the image."""

    driver: str
    name: str  # of the file to open
    files: Mapping[str, bytes | Path]  # each a content, or a path on the disk


@contextmanager
def opened_among(image: GdalInput, reads_aux: bool = False) -> Iterator[DatasetReader]:
    folder = uuid.uuid4().hex
    options = {"IMMUTABLE": "YES"} if image.driver == "GPKG" else {}
    with ExitStack() as held:
        for each, file in image.files.items():
            if isinstance(file, Path):
                path, size = str(file.absolute()), file.stat().st_size
            else:
                path, size = held.enter_context(closing(MemoryFile(file))).name, len(file)
            entry = _ENTRY.format(path=escape(path), size=size).encode(errors="surrogateescape")
            held.enter_context(closing(MemoryFile(entry, dirname=folder, filename=each)))
        address = f"/vsisparse//vsimem/{folder}/{image.name}"
        with _listing(reads_aux):
            dataset = rasterio.open(address, driver=image.driver, sharing=False, **options)
        yield held.enter_context(closing(dataset))


def read_by_gdal(image: GdalInput) -> Element:
    """Open an image among its sidecars, and return GDAL's description of it."""
    with _listing(reads_aux=True), opened_among(image, reads_aux=True) as dataset:
        return description_of(dataset)


def _listing(reads_aux: bool) -> rasterio.Env:
    return isolated(
        GDAL_DISABLE_READDIR_ON_OPEN="TRUE", GDAL_PAM_ENABLED="YES" if reads_aux else "NO"
    )


def description_of(dataset: DatasetReader) -> Element:
    """Return GDAL's description of a dataset, as a VRT.

    Unlike rasterio, a VRT says whether the file has a grid at all, and gives the order of the axes.
    """
    with MemoryFile(ext="vrt") as file:
        rasterio.shutil.copy(dataset, file.name, driver="VRT")
        description = parse_xml(file.read().decode(errors="replace"), childless=["VRTRasterBand"])
    for rounded, point in zip(description.iterfind("GCPList/GCP"), dataset.gcps[0], strict=True):
        exact = {"Pixel": point.col, "Line": point.row, "X": point.x, "Y": point.y}
        rounded.attrib = {key: repr(value) for key, value in exact.items()}
    return description
