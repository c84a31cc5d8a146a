"""The settings that keep GDAL to the files that it is given."""

import rasterio

from .errors import UnreadableImage

_ISOLATED = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    # The fast path for small PNG files returns rubbish, and no error, for one that is cut off.
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",
    # OpenJPEG's threads can make a file of small blocks ten times slower to read.
    "GDAL_NUM_THREADS": "1",
}


def isolated(**changes: str) -> rasterio.Env:
    """The settings under which every dataset is opened and read."""
    return rasterio.Env(**_ISOLATED | changes)


def damaged(name: str) -> UnreadableImage:
    return UnreadableImage(f"{name} is cut off or damaged. Copy or download it again.")
