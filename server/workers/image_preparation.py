"""Turn an image into what the map and the trackers read."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rasterio.errors import RasterioError

from faintline.algorithms import Image, open_image
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.imagery.cog import is_quick_to_read, sampled_appearance
from faintline.algorithms.imagery.deliveries.opening import is_a_delivery
from faintline.algorithms.imagery.disk_space import is_a_full_disk
from faintline.algorithms.imagery.file_raster import FileRaster
from faintline.algorithms.imagery.formats import overviews_of
from faintline.algorithms.imagery.raster import Raster
from faintline.algorithms.imagery.resampling import Reprojected
from faintline.algorithms.imagery.sparse_overviews import open_copy
from faintline.algorithms.imagery.stretch import Appearance
from faintline.algorithms.imagery.tiled_copy import write_tiled_copy
from faintline.algorithms.imagery.tiles import draw_thumbnail

from ..errors import Failed, NoSpace, NotReady

_HASHED_BYTES = 2**16  # this much of each end of a file is hashed


@dataclass(frozen=True)
class ImageFolder:
    """The files kept for one image. An upload lies in it too, under `original`."""

    path: Path

    @property
    def tiled(self) -> Path:
        return self.path / "tiled.tif"

    @property
    def pointer(self) -> Path:
        """The file that names an original that is read directly, for an image with no tiled
        copy.
        """
        return self.path / "direct.json"

    @property
    def thumbnail(self) -> Path:
        return self.path / "thumbnail.webp"

    @property
    def progress_file(self) -> Path:
        return self.path / "progress"

    def pixels(self) -> Path:
        """Return the file that has the image's pixels: the tiled copy, or the original.

        Raises NotReady if the original has been moved or changed, because lines must never be drawn
        over other pixels than they were traced on.
        """
        if not self.pointer.exists():
            return self.tiled
        pointed = json.loads(self.pointer.read_text())
        with suppress(OSError):
            if _signature(self.path / pointed["path"]) == pointed["signature"]:
                return self.path / str(pointed["path"])
        raise NotReady(
            f"{pointed['path']} has been moved or changed, and faintline has no copy of it. "
            "Put it back. The lines are safe, and can be exported."
        )

    def progress(self) -> float:
        with suppress(OSError, ValueError):
            return float(self.progress_file.read_text())
        return 0.0


@dataclass(frozen=True)
class Layer:
    """An image's tiled copy, to be put on another image's grid."""

    name: str
    pixels: Path
    own: Georeference
    grid: Georeference


def adopt(source: Path, folder: ImageFolder) -> Appearance | None:
    """Prepare a file that needs no tiled copy, which is quick. Return None if it needs one."""
    if is_a_delivery(source):
        return None
    with open_image(source) as image:
        if not isinstance(image.raster, FileRaster) or not is_quick_to_read(image.raster):
            return None
        appearance = sampled_appearance(image.raster)
        folder.thumbnail.write_bytes(draw_thumbnail(image.raster, appearance))
    path = source.relative_to(folder.path) if source.is_relative_to(folder.path) else source
    folder.pointer.write_text(
        json.dumps({"path": path.as_posix(), "signature": _signature(source)})
    )
    flush(folder.thumbnail, folder.pointer)
    return appearance


def prepare(
    source: Path | Layer, folder: ImageFolder, stored: Georeference | None = None
) -> Appearance:
    """Write an image's tiled copy and its thumbnail, and return how the image is best shown.

    Args:
        source: The image's file or folder, or a layer.
        folder: Where the copy and the thumbnail go.
        stored: The grid that the image's lines are on. The copy gets it, even if this version would
            join the source's files in another way than the version that stored it.

    Raises:
        NoSpace: The disk is full.
        FaintlineError: The source cannot be read, or the folder cannot be written.
    """
    # A worker whose server has died may still be writing, so each try has a file of its own.
    part = folder.path / f"{uuid.uuid4().hex}.part"

    def report(share: float) -> None:
        """Write the progress to a file, which the server can read wherever this process runs."""
        # This raises, and so ends the work, once the image is deleted or another try has begun.
        part.stat()
        with folder.progress_file.open("r+") as file:
            file.write(f"{share:.3f}")

    if not folder.path.is_dir():
        raise Failed(
            f"A worker cannot see {folder.path}. Every machine needs the data folder at the same "
            f"path. Then add {source.name} again."
        )
    try:
        for overviews in folder.path.glob(overviews_of(Path("*")).name):
            shutil.rmtree(overviews, ignore_errors=True)
        for interrupted in (folder.tiled, folder.pointer, *folder.path.glob("*.part*")):
            interrupted.unlink(missing_ok=True)
        folder.progress_file.touch()
        appearance = _copy(source, stored, part, report)
        with closing(open_copy(part, f"The tiled copy of {source.name}")) as copy:
            folder.thumbnail.write_bytes(draw_thumbnail(copy, appearance))
        flush(part, folder.thumbnail, *overviews_of(part).glob("*"))
        if overviews_of(part).exists():
            overviews_of(part).rename(overviews_of(folder.tiled))
        part.replace(folder.tiled)
        folder.progress_file.unlink()
    except PermissionError as error:
        raise Failed(
            f"A worker may not write in {folder.path}. Run it as the server's user, "
            f"and add {source.name} again."
        ) from error
    except (OSError, RasterioError) as error:
        cause = ", because the disk is full" if is_a_full_disk(error) else ""
        raise NoSpace(
            f"The tiled copy of {source.name} could not be written{cause}. "
            "Free some space on the data folder's disk, and add the image again."
        ) from error
    return appearance


def _copy(
    source: Path | Layer, stored: Georeference | None, target: Path, report: Callable[[float], None]
) -> Appearance:
    if isinstance(source, Path):
        with open_image(source) as image:
            raster = (
                _on_its_grid(image, stored) if stored and is_a_delivery(source) else image.raster
            )
            return write_tiled_copy(raster, target, report)
    with closing(open_copy(source.pixels, source.name)) as raster:
        layer = Reprojected(raster, source.own, source.grid, source.name)
        return write_tiled_copy(layer, target, report)


def _on_its_grid(image: Image, stored: Georeference) -> Raster:
    own = image.georeference
    has_the_size = (own.width, own.height) == (stored.width, stored.height)
    if own.grid and stored.grid and not (has_the_size and list(own.grid) == list(stored.grid)):
        own, stored = (
            replace(own, crs=own.crs or stored.crs),
            replace(stored, crs=stored.crs or own.crs),
        )
        return Reprojected(image.raster, own, stored, image.raster.name)
    if not has_the_size:
        raise Failed(f"{image.raster.name} has another size than when it was added. Add it again.")
    return image.raster


def flush(*files: Path) -> None:
    """Put files on the disk before the database says that they are there."""
    for path in files:
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def _signature(path: Path) -> str:
    """Return a file's size, and a hash of its two ends, to tell whether it has been replaced.

    A TIFF keeps its georeference and the index of its blocks at its ends. The modification time is
    not used, because copying changes it.
    """
    with path.open("rb") as file:
        start = file.read(_HASHED_BYTES)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _HASHED_BYTES, 0))
        return f"{size} {hashlib.sha256(start + file.read()).hexdigest()}"
