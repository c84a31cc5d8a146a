"""Fetch an image's file from the web. That file is then prepared as an upload would be."""

import json
import uuid
from pathlib import Path

import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioError

from faintline.algorithms.fetching.download import download
from faintline.algorithms.fetching.http.address import Address
from faintline.algorithms.fetching.http.cache import DiskCache
from faintline.algorithms.fetching.http.client import Client
from faintline.algorithms.fetching.http.policy import Policy
from faintline.algorithms.fetching.plan import Plan
from faintline.algorithms.imagery.tiles import max_zoom

from ..errors import Failed, NoSpace, Paused
from .image_preparation import ImageFolder, flush


def work_folder(folder: ImageFolder) -> Path:
    """Return the folder where an unfinished fetch keeps its order and the service's answers.

    The order holds the service's API key. So it is never stored in the database or a backup, and
    the queue deletes it as soon as the file is complete.
    """
    return folder.path / "fetch"


def free_space(folder: ImageFolder) -> bool:
    """Delete a fetched image's files, except what a retry needs: the order and the finished file.

    Returns False, and deletes nothing, if the folder has neither.
    """
    kept = {*work_folder(folder).glob("order.json"), *folder.path.glob("*/fetched/*.tif")}
    for path in list(folder.path.rglob("*")) if kept else ():
        if path.is_file() and path not in kept:
            path.unlink(missing_ok=True)
    return bool(kept)


def write_order(folder: ImageFolder, address: Address, plan: Plan) -> None:
    """Store all that a worker needs to fetch the image, now or after a restart."""
    work_folder(folder).mkdir(mode=0o700)
    order = {"format": 1, "url": address.url, "headers": address.headers, "plan": plan.to_json()}
    (path := work_folder(folder) / "order.json").write_text(json.dumps(order))
    flush(path)


def pause(folder: ImageFolder) -> None:
    """Make the worker that is fetching this image stop. What it has fetched is kept."""
    folder.progress_file.unlink(missing_ok=True)


def fetch_file(folder: ImageFolder, target: Path, policy: Policy) -> None:
    """Carry out the order in an image's folder. `target` appears only when it is whole.

    Raises:
        FetchFailed: The service failed. Another call goes on from there.
        Paused: `pause` was called, or the image was deleted.
        NoSpace: The disk is full.
    """
    work = work_folder(folder)
    if not (work / "order.json").exists():
        raise Failed("The address of this unfinished fetch is no longer kept. Fetch it anew.")
    part = work / f"{uuid.uuid4().hex}.part"

    def report(share: float) -> None:
        with folder.progress_file.open("r+") as file:
            file.write(f"{share:.3f}")

    try:
        folder.progress_file.touch()
        for interrupted in work.glob("*.part"):
            interrupted.unlink()
        order = json.loads((work / "order.json").read_text())
        address, plan = Address(order["url"], order["headers"]), Plan.from_json(order["plan"])
        with Client(address, policy, DiskCache(work)) as client:
            download(client, plan, part, report)
        _add_overviews(part)
        flush(part)
        # The folders are made one by one, so that a deleted image's folder is not made again.
        for parent in (target.parent.parent, target.parent):
            parent.mkdir(exist_ok=True)
        part.replace(target)
    except (OSError, RasterioError) as error:
        if not folder.progress_file.exists():
            raise Paused("The fetch was stopped.") from None
        raise NoSpace(
            "The image could not be written. Free some space on the data folder's disk."
        ) from error
    finally:
        part.unlink(missing_ok=True)
    folder.progress_file.unlink(missing_ok=True)


def read_notice(path: Path) -> str | None:
    """Return what a person should know of a fetched file, such as that it has holes."""
    with rasterio.open(path, driver="GTiff") as file:
        return str(file.tags().get("TIFFTAG_IMAGEDESCRIPTION", "")) or None


def _add_overviews(path: Path) -> None:
    """Add overviews to a file, so that it can be read as it is, with no tiled copy."""
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK="YES"), rasterio.open(path, "r+") as file:
        levels = range(1, max(max_zoom(file.width, file.height), 1) + 1)
        file.build_overviews([2**level for level in levels], Resampling.average)
