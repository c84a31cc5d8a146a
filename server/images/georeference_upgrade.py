"""Read again the georeference of each image that an earlier release stored.

The first release read some files in another way than GDAL. Lines are in pixels, so they stay where
they are on the image, and move with it on the ground.
"""

import logging
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
from rasterio.windows import Window
from sqlalchemy import select

from faintline.algorithms import BadCRS, FaintlineError, Image, NoGeoreference, open_image
from faintline.algorithms.georeference.georeference import WGS84, Georeference
from faintline.algorithms.imagery.file_raster import FileRaster

from ..store import records
from ..store.database import Database
from ..store.tables import ImageRow
from .catalogue import Catalogue, fingerprint_of

log = logging.getLogger(__name__)

_UNMOVED_METRES = 0.01
_COMPARED_PX = 256


def upgrade_georeferences(
    database: Database, catalogue: Catalogue, image_id: str | None = None
) -> None:
    """Of all images, or of one. An image whose file is away is tried again the next time."""
    query = select(ImageRow).where(ImageRow.status != "failed")
    with database.reading() as transaction:
        rows = transaction.scalars(query.filter_by(id=image_id) if image_id else query).all()
    for row in rows:
        if "source" not in row.georeference:  # which every later release stores
            with suppress(FaintlineError, OSError):
                _upgrade(database, catalogue, row)


def _upgrade(database: Database, catalogue: Catalogue, row: ImageRow) -> None:
    folder, old = catalogue.folder(row.id), records.georeference_of(row)
    path = folder.path / row.source
    with open_image(path) as image:
        if row.is_in_place and row.status == "ready" and not _is_the_same(image, folder.pixels()):
            return
        new = image.georeference
    fingerprint = fingerprint_of(path, new) if row.is_in_place else None
    if old.crs and old.crs_is_given and not new.crs:
        with suppress(BadCRS):
            new = new.with_crs(old.crs)
    has_lost_a_sidecar = old.status == "located" and new.status != "located"
    if (new.width, new.height) != (old.width, old.height) or has_lost_a_sidecar:
        return
    notice = _notice(old, new)
    with database.writing() as transaction:
        if (
            stored := transaction.get(ImageRow, row.id)
        ) and stored.georeference == row.georeference:
            stored.georeference, stored.fingerprint, stored.notice = (
                asdict(new),
                fingerprint,
                notice,
            )
    if notice:
        log.info("%s: %s", row.name, notice)


def _is_the_same(image: Image, copy: Path) -> bool:
    """A file that was opened where it lies may have been replaced by another of its size."""
    with closing(FileRaster(copy, "The image's copy")) as stored:
        if (stored.width, stored.height) != (image.width, image.height):
            return False
        size = np.array([image.width, image.height])
        side = np.minimum(size, _COMPARED_PX)
        for share in (0, 0.25, 0.5):
            window = Window(*((size - side) * share).astype(int).tolist(), *side.tolist())
            if not np.ma.allequal(image.raster.read(window, stored.all_bands), stored.read(window)):
                return False
    return True


def _notice(old: Georeference, new: Georeference) -> str | None:
    read = f"Its georeference is now read from {new.source}, as GDAL reads it."
    kept = "Its lines are on the same pixels as before. Export them again."
    if old.status != new.status:
        has = "a place" if new.status == "located" else "no known place"
        return f"{read} The image now has {has} on the Earth. {kept}"
    distances = [0.0]
    for x, y in np.ndindex(5, 5) if new.status == "located" else ():
        with suppress(NoGeoreference):
            pixel = [(x * new.width / 4, y * new.height / 4)]
            distances.append(WGS84.inv(*old.to_lonlat(pixel)[0], *new.to_lonlat(pixel)[0])[2])
    if (metres := max(distances)) < _UNMOVED_METRES:
        return None
    far = f"{metres:,.0f}" if metres >= 10 else f"{metres:.2g}"
    return f"{read} That moves the image by up to {far} m on the ground. {kept}"
