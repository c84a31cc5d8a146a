"""Which files are opened, and how GDAL is kept to the one file that it was given.

Left alone, GDAL follows references: a VRT named .tif, a mask or overview beside the image, or a
path in a tag can each make it read another file or a URL. So the driver is chosen here from the
file's first bytes, and GDAL is told that the folder is empty. A format whose driver looks for
other files even so is opened in a folder in memory, which holds nothing else. GDAL sees sidecars
only as checked copies.
"""

import math
import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from ..errors import ImageTooLarge, UnreadableImage
from ..gdal import damaged, isolated
from ..georeference.sidecars import read_text
from ..georeference.virtual_folder import GdalInput, opened_among
from ..text.decoding import decoded
from ..text.files import read_at_most

MAX_PIXELS = 5 * 10**9
MAX_SIDE_PX = 250_000
MAX_BANDS = 512
MAX_VALUES = 2 * 10**10  # pixels times bands
MAX_BLOCK_BYTES = 2**30  # a block is decoded whole, in memory
MAX_RECODED_BYTES = 2**30  # of an ASCII grid in another encoding, which is recoded in memory

_OVERVIEWS = ".overviews"

KINDS = (
    "GeoTIFF, JPEG 2000, PNG, JPEG, WebP, BMP, GIF, ENVI, BIL, Erdas, NITF, "
    "ASCII grid, GeoPackage, MBTiles or KMZ"
)
PLAIN_ENDINGS = (".tif", ".tiff", ".jp2", ".j2k", ".png", ".jpg", ".jpeg", ".webp", ".bmp", ".gif")
ENDINGS = (
    *PLAIN_ENDINGS,
    *(".img", ".ntf", ".nitf", ".asc", ".bil", ".bip", ".bsq", ".flt", ".mbtiles"),
)
_DRIVERS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff",
    (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"): "JP2OpenJPEG",
    (b"\x89PNG",): "PNG",
    (b"\xff\xd8\xff",): "JPEG",
    (b"RIFF",): "WEBP",
    (b"BM",): "BMP",
    (b"GIF8",): "GIF",
    (b"EHFA_HEADER_TAG",): "HFA",
    (b"NITF", b"NSIF"): "NITF",
    (b"SQLite format 3\0",): "GPKG",
}
_ASCII_GRID = re.compile(r"\s*(ncols|nrows|[xy]llc(orner|enter)|cellsize)\s", re.IGNORECASE)
# The ending that each of the drivers which are opened in memory expects.
_IN_MEMORY = {
    "HFA": "img",
    "NITF": "ntf",
    "GPKG": "gpkg",
    "AAIGrid": "asc",
    "ENVI": "dat",
    "EHdr": "bil",
}
_OTHER_KINDS = {
    (b"PK\3\4", b"\x1f\x8b"): "an archive that holds no image, or lies in another",
    (b"<", b"\xef\xbb\xbf<"): "XML or HTML, and holds no pixels. A VRT's name must end in .vrt",
    (b"\x89HDF", b"CDF"): "HDF or NetCDF. Convert it with gdal_translate",
}

warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


def identify(path: Path, name: str, header: Path | None = None) -> GdalInput:
    """Choose a file's driver, and the files that GDAL may see. Errors call the file `name`."""
    head = head_of(path, name)
    driver = _driver(path, head, header)
    if driver is None:
        raise _unknown(path, name, head)
    if driver not in _IN_MEMORY:
        return GdalInput(driver, "a.image", {"a.image": path})
    own = "a.flt" if path.suffix.lower() == ".flt" else f"a.{_IN_MEMORY[driver]}"
    files: dict[str, bytes | Path] = {own: path}
    if header and driver in ("ENVI", "EHdr"):
        files["a.hdr"] = "\n".join([*read_text(header).splitlines(), ""]).encode()
    elif driver == "AAIGrid" and not (head[:2].isalpha() and head.isascii()):
        if (data := read_at_most(path, MAX_RECODED_BYTES, UnreadableImage)) is None:
            raise ImageTooLarge(f"{name} is past 1 GiB, and must then be saved as plain ASCII.")
        files[own] = decoded(data).lstrip("\ufeff \t\r\n").encode()
    elif driver == "GPKG" and len(tables := _tile_tables(path)) > 1:
        raise UnreadableImage(
            f"{name} holds {len(tables)} images, such as {tables[0]} and {tables[1]}. "
            "Save the one that you need as a file of its own."
        )
    return GdalInput(driver, own, files)


def is_an_image(path: Path, header: Path | None) -> bool:
    """Tell whether a file is an image, by its ending or its content.

    The ending counts so that a damaged image among many is reported, and not passed over.
    """
    if path.suffix.lower() in ENDINGS:
        return True
    with suppress(UnreadableImage):
        return _driver(path, head_of(path, path.name), header) is not None
    return False


@contextmanager
def opened_dataset(path: Path, name: str, gdal_input: GdalInput) -> Iterator[DatasetReader]:
    with ExitStack() as held:
        try:
            with isolated():
                dataset = held.enter_context(
                    opened_among(gdal_input)
                    if gdal_input.driver in _IN_MEMORY
                    else rasterio.open(path.absolute(), driver=gdal_input.driver, sharing=False)
                )
        except (RasterioError, ValueError) as error:
            raise damaged(name) from error
        _check(dataset, path, name)
        yield dataset


def head_of(path: Path, name: str) -> bytes:
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise UnreadableImage(f"{name} {cause}. Check the path.")
        with path.open("rb") as file:
            head = file.read(512)
    except OSError as error:
        raise UnreadableImage(f"{name} cannot be read: {error.strerror}.") from error
    if not head:
        raise UnreadableImage(f"{name} is empty. Copy or download it again.")
    return head


def _driver(path: Path, head: bytes, header: Path | None) -> str | None:
    marked = next((driver for marks, driver in _DRIVERS.items() if head.startswith(marks)), None)
    if marked == "GPKG":
        return marked if _tile_tables(path) else None
    if not marked and _ASCII_GRID.match(decoded(head).lstrip("\ufeff")):
        return "AAIGrid"
    # Raw values can begin with any bytes, including BMP's signature.
    if header and marked in (None, "BMP") and path.suffix.lower() not in PLAIN_ENDINGS:
        return "ENVI" if read_text(header).upper().startswith("ENVI") else "EHdr"
    return marked


def _tile_tables(path: Path) -> list[str]:
    """Return the names of a GeoPackage's raster tables.

    There are none if one of them, or one of GeoPackage's own tables, is a view: a view could take
    for ever to read.
    """
    address = f"{path.absolute().as_uri()}?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        rows = database.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'view'")
        views = {name for (name,) in rows}
        if not any(name.startswith("gpkg") for name in views):
            kinds = "'tiles', '2d-gridded-coverage'"
            rows = database.execute(
                f"SELECT table_name FROM gpkg_contents WHERE data_type IN ({kinds})"
            )
            tables = [str(name) for (name,) in rows]
            return [] if views & set(map(str.lower, tables)) else tables
    return []


def pdf_advice(name: str) -> str:
    """Return the message that refuses a PDF."""
    return (
        f"{name} is a PDF, which faintline does not draw. Convert it to a GeoTIFF: run "
        "`gdal_translate -oo DPI=300 map.pdf map.tif`, or export it from QGIS. "
        "Both keep a GeoPDF's place."
    )


def _unknown(path: Path, name: str, head: bytes) -> UnreadableImage:
    if b"%PDF-" in head or head.startswith(b"%PDF"):
        return UnreadableImage(pdf_advice(name))
    if head.startswith(b"SQLite"):
        return UnreadableImage(
            f"{name} holds no image, or is damaged. Import lines into a session."
        )
    for marks, kind in _OTHER_KINDS.items():
        if head.lstrip().startswith(marks):
            return UnreadableImage(f"{name} is {kind}. faintline opens an image in {KINDS} format.")
    if path.suffix.lower() in (".dat", ".raw", ".img", ".bil", ".bip", ".bsq", ".flt"):
        return UnreadableImage(f"{name} is not an image without its header. Add {path.stem}.hdr.")
    return UnreadableImage(f"{name} is not an image that faintline opens. Use {KINDS}.")


def overviews_of(copy: Path) -> Path:
    """Return the folder that holds a sparse copy's overviews. See sparse_overviews.py."""
    return copy.with_name(copy.name + _OVERVIEWS)


def check_size(name: str, size: tuple[int, int], band_count: int, pixels: int) -> None:
    """Raise ImageTooLarge past a limit. `pixels` leaves out the gaps between a mosaic's tiles."""
    said = f"{name} is {size[0]:,} × {size[1]:,} pixels"
    if pixels > MAX_PIXELS or max(size) > MAX_SIDE_PX:
        raise ImageTooLarge(
            f"{said}. The limit is {MAX_PIXELS:,} pixels, and {MAX_SIDE_PX:,} a side. "
            "Cut it into parts."
        )
    if band_count > MAX_BANDS or pixels * band_count > MAX_VALUES:
        raise ImageTooLarge(
            f"{said} in {band_count:,} bands. The limit is {MAX_BANDS} bands, and "
            f"{MAX_VALUES:,} values in all. Keep the bands that you need."
        )


def _check(dataset: DatasetReader, path: Path, name: str) -> None:
    if not dataset.count:
        raise damaged(name)
    if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
        raise UnreadableImage(
            f"{name} refers to another file for its overviews. Save it again with gdal_translate."
        )
    # A mosaic's copy was held to the limit when it was written, without its empty ground.
    is_sparse = overviews_of(path).is_dir() or path.parent.suffix == _OVERVIEWS
    check_size(
        name, dataset.shape[::-1], dataset.count, 0 if is_sparse else math.prod(dataset.shape)
    )
    value_bytes = np.dtype(dataset.dtypes[0].replace("complex_int16", "int32")).itemsize
    if math.prod(dataset.block_shapes[0]) * dataset.count * value_bytes > MAX_BLOCK_BYTES:
        raise ImageTooLarge(
            f"{name} is {dataset.width:,} × {dataset.height:,} pixels, stored in blocks past the "
            f"limit of {MAX_BLOCK_BYTES // 2**30} GiB. Save it as a tiled GeoTIFF."
        )
    # GDAL reads zeros past the end of an ENVI file.
    is_raw = dataset.driver == "ENVI" and dataset.tags(ns="ENVI").get("file_compression") != "1"
    if is_raw and path.stat().st_size < math.prod(dataset.shape) * dataset.count * value_bytes:
        raise damaged(name)
