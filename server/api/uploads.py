"""Receive an image's files, or a file of lines."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flask import Request

from faintline.algorithms.exchange import formats
from faintline.algorithms.georeference import sidecars
from faintline.algorithms.imagery.deliveries.archives import MAX_FILES, safe_path, unpack
from faintline.algorithms.imagery.deliveries.members import NOT_IMAGES
from faintline.algorithms.imagery.deliveries.opening import archives_to_unpack, is_a_delivery
from faintline.algorithms.imagery.deliveries.overlays import is_a_kml
from faintline.algorithms.imagery.deliveries.references import LOOSE_MARK
from faintline.algorithms.imagery.deliveries.vrt import is_a_vrt

from ..errors import BadRequest, Busy, NoSpace, TooLarge
from ..settings import MAX_UPLOAD_BYTES, MAX_UPLOADS
from ..store.records import new_id
from .multipart import stream_to

_FRAMING_BYTES = 2**16
_TOO_LARGE = (
    f"The upload is past the limit of {MAX_UPLOAD_BYTES // 2**30} GiB in {MAX_FILES:,} "
    "files. Open a larger file where it lies, with `faintline serve FILE`."
)


_places = threading.BoundedSemaphore(MAX_UPLOADS)


@contextmanager
def upload_slot() -> Iterator[None]:
    if not _places.acquire(blocking=False):
        raise Busy(f"{MAX_UPLOADS} uploads are under way, which is the limit. Try again soon.")
    try:
        yield
    finally:
        _places.release()


def receive(request: Request, folder: Path) -> tuple[Path, str]:
    """Receive an upload into `folder`. Return the image's path, and its name for the person."""
    length = request.content_length or 0
    if length > MAX_UPLOAD_BYTES:
        raise TooLarge(_TOO_LARGE)
    if length > shutil.disk_usage(folder).free:
        raise NoSpace("The upload does not fit on the data folder's disk. Free some space first.")
    (arriving := folder / new_id()).mkdir()
    given = stream_to(request, arriving, MAX_UPLOAD_BYTES, _TOO_LARGE)
    images = [path for path in given if not path.name.lower().endswith(NOT_IMAGES)]
    # A .tab or a KML file names its image. Any other sidecar must have the image's name.
    wholes = [path for path in given if is_a_delivery(path)]
    is_one = len(images) == 1 and all(
        sidecars.belonging_to(images[0].name, [w.name]) for w in wholes
    )
    if (len(images) > 1 or wholes) and not is_one:
        return _as_one_folder(given, arriving)
    if not images:
        raise BadRequest(
            f"{next(iter(given.values()))} is not an image. Send a sidecar together with its image."
        )
    [image] = images
    for path, name in given.items():
        is_a_sidecar = path.name.lower().endswith(tuple(sidecars.ENDINGS))
        if is_a_sidecar and not sidecars.belonging_to(image.name, [path.name]):
            raise BadRequest(
                f"{name} does not belong to {given[image]}. A sidecar has its image's name, "
                "and a world file an ending to match: scene.jpg goes with scene.prj, and with "
                "scene.jgw or scene.wld. Rename it, or leave it out."
            )
    for path in sorted(given, key=lambda path: path.parent == image.parent):
        path.replace(folder / path.name)
    shutil.rmtree(arriving)
    return folder / image.name, given[image]


def _as_one_folder(given: dict[Path, str], arriving: Path) -> tuple[Path, str]:
    """Turn an upload of many files into one folder. Return the folder, and the image's name.

    Archives are replaced by their contents, so that they are unpacked only once.
    """
    archives = archives_to_unpack(list(given))
    shared = Path(os.path.commonpath([path.parent for path in given]))
    wholes = archives or list(filter(is_a_vrt, given))
    wholes = wholes or [path for path in given if not path.name.lower().endswith(NOT_IMAGES)]
    if len(wholes) == 1:
        name = given[wholes[0]]
    else:
        name = _shared_name([path.stem for path in given]) if shared == arriving else shared.name
    folder = arriving.with_name(safe_path(name).name)
    if archives:
        folder.mkdir()
        unpack(archives, folder)
    else:
        names_others = any(is_a_vrt(path) or is_a_kml(path) for path in given)
        if names_others and all(path.parent == arriving for path in given):
            (arriving / LOOSE_MARK).touch()
        shared.rename(folder)
    shutil.rmtree(arriving, ignore_errors=True)
    return folder, name


def _shared_name(stems: list[str]) -> str:
    start = os.path.commonprefix(stems)  # noqa: RUF071 - of names, and not of paths
    start = start.rstrip("0123456789").removesuffix("_B").rstrip("_-. ")
    return f"{start or 'Mosaic'} ({len(stems):,} files)"


def receive_lines(request: Request, folder: Path) -> tuple[Path, str]:
    return receive_one(request, folder, formats.MAX_BYTES, "Split it.")


def receive_one(request: Request, folder: Path, max_bytes: int, cure: str) -> tuple[Path, str]:
    """Receive a request's only file. Return its path, and the name that it was sent under."""
    too_large = f"The file is past the limit of {max_bytes // 2**20} MB. {cure}"
    if (request.content_length or 0) > max_bytes + _FRAMING_BYTES:
        raise TooLarge(too_large)
    given = stream_to(request, folder, max_bytes + _FRAMING_BYTES, too_large)
    if len(given) > 1:
        raise BadRequest("Send one file at a time. Zip the parts of a Shapefile together.")
    return given.popitem()
