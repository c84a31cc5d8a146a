"""Turn an image into what the map and the trackers read."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rasterio.errors import RasterioError

from faintline.algorithms import open_image
from faintline.algorithms.imagery.raster import Raster
from faintline.algorithms.imagery.stretch import Appearance
from faintline.algorithms.imagery.tiled_copy import write_tiled_copy
from faintline.algorithms.imagery.tiles import draw_thumbnail

from ..errors import NoSpace


@dataclass(frozen=True)
class ImageFolder:
    """The files kept for one image. An upload lies in it too, under `original`."""

    path: Path

    @property
    def tiled(self) -> Path:
        return self.path / "tiled.tif"

    @property
    def thumbnail(self) -> Path:
        return self.path / "thumbnail.webp"

    @property
    def progress_file(self) -> Path:
        return self.path / "progress"

    def progress(self) -> float:
        with suppress(OSError, ValueError):
            return float(self.progress_file.read_text())
        return 0.0

    def report(self, share: float) -> None:
        """A file, because it reaches the server from any process. Fails once the folder is gone."""
        with self.progress_file.open("r+") as file:
            file.write(f"{share:.3f}")


def prepare(source: Path, folder: ImageFolder) -> Appearance:
    try:
        folder.progress_file.touch()
        folder.tiled.unlink(missing_ok=True)  # from a start that was interrupted
        with open_image(source) as image:
            appearance = write_tiled_copy(image, folder.tiled, folder.report)
        copy = Raster(folder.tiled, f"The tiled copy of {source.name}")
        folder.thumbnail.write_bytes(draw_thumbnail(copy, appearance))
        copy.close()
        flush(folder.tiled, folder.thumbnail)
        folder.progress_file.unlink()
    except (OSError, RasterioError) as error:
        raise NoSpace(
            f"The tiled copy of {source.name} could not be written. "
            "Free some space on the data folder's disk, and add the image again."
        ) from error
    return appearance


def flush(*files: Path) -> None:
    """Put files on the disk before the database says that they are there."""
    for path in files:
        with path.open("r+b") as file:
            os.fsync(file.fileno())
