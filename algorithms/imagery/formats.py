"""Which files are opened, and how GDAL is kept to the one file that it was given.

Left alone, GDAL follows references: a VRT named .tif, a mask or overview beside the image, or a
path in a tag can each make it read another file or a URL. So the driver is chosen here from the
file's first bytes, and GDAL is told that the folder is empty. It sees sidecars only as checked
copies, in georeference/.
"""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from ..errors import ImageTooLarge, UnreadableImage
from ..gdal import damaged, isolated

MOST_PIXELS = 5 * 10**9
MOST_SIDE_PX = 250_000
MOST_BANDS = 512
MOST_VALUES = 2 * 10**10  # pixels times bands
MOST_BLOCK_BYTES = 2**30  # a block is decoded whole, in memory

KINDS = "GeoTIFF, JPEG 2000, PNG, JPEG, WebP, BMP or GIF"
_DRIVERS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff",
    (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"): "JP2OpenJPEG",
    (b"\x89PNG",): "PNG",
    (b"\xff\xd8\xff",): "JPEG",
    (b"RIFF",): "WEBP",
    (b"BM",): "BMP",
    (b"GIF8",): "GIF",
}
_OTHER_KINDS = {
    (b"PK\3\4", b"\x1f\x8b"): "an archive. Unpack it first",
    (b"<", b"\xef\xbb\xbf<"): "XML or HTML, such as a VRT, and holds no pixels of its own",
    (b"%PDF",): "a PDF",
    (b"\x89HDF", b"CDF"): "HDF or NetCDF. Convert it with gdal_translate",
    (b"EHFA", b"NITF"): "Erdas Imagine or NITF. Convert it with gdal_translate",
}

warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


def open_dataset(path: Path, name: str) -> DatasetReader:
    """Open the pixels in `path` and nothing else. Messages call the file `name`."""
    driver = _driver(path, name)
    try:
        with isolated():
            dataset = rasterio.open(path.absolute(), driver=driver, sharing=False)
    except (RasterioError, ValueError) as error:
        raise damaged(name) from error
    try:
        _check(dataset, name)
    except UnreadableImage:
        dataset.close()
        raise
    return dataset


def _driver(path: Path, name: str) -> str:
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise UnreadableImage(f"{name} {cause}. Check the path.")
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise UnreadableImage(f"{name} cannot be read: {error.strerror}.") from error
    if not head:
        raise UnreadableImage(f"{name} is empty. Copy or download it again.")
    for marks, driver in _DRIVERS.items():
        if head.startswith(marks):
            return driver
    for marks, kind in _OTHER_KINDS.items():
        if head.lstrip().startswith(marks):
            raise UnreadableImage(f"{name} is {kind}. faintline opens an image in {KINDS} format.")
    raise UnreadableImage(f"{name} is not an image that faintline opens. Use {KINDS}.")


def _check(dataset: DatasetReader, name: str) -> None:
    if not dataset.count:
        raise damaged(name)
    if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
        raise UnreadableImage(
            f"{name} refers to another file for its overviews. Save it again with gdal_translate."
        )
    pixels = dataset.width * dataset.height
    size = f"{name} is {dataset.width:,} × {dataset.height:,} pixels"
    if pixels > MOST_PIXELS or max(dataset.shape) > MOST_SIDE_PX:
        raise ImageTooLarge(
            f"{size}. The limit is {MOST_PIXELS:,} pixels, and {MOST_SIDE_PX:,} a side. "
            "Cut it into parts."
        )
    if dataset.count > MOST_BANDS or pixels * dataset.count > MOST_VALUES:
        raise ImageTooLarge(
            f"{size} in {dataset.count:,} bands. The limit is {MOST_BANDS} bands, and "
            f"{MOST_VALUES:,} values in all. Keep the bands that you need."
        )
    rows, columns = dataset.block_shapes[0]
    value_bytes = np.dtype(dataset.dtypes[0].replace("complex_int16", "int32")).itemsize
    if rows * columns * dataset.count * value_bytes > MOST_BLOCK_BYTES:
        raise ImageTooLarge(
            f"{size}, stored in blocks past the limit of {MOST_BLOCK_BYTES // 2**30} GiB. "
            "Save it as a tiled GeoTIFF."
        )
