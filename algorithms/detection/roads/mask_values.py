"""Read another model's raster as chances of a road, whichever values it was saved with."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rasterio.windows import Window as PixelWindow
from scipy import ndimage
from scipy.special import expit
from skimage import morphology

from ...errors import BadParameter
from ...geometry import Box, Floats, rows_of_tiles
from ...imagery.image import Image, averaged
from ...imagery.raster import RELIEF_BANDS
from ...parallel.executors import Tasks
from .response import Window

_SURVEY_PX = 1024
_MAX_SURVEYED = 64  # the most tiles in which widths are measured
_MAX_CLASSES = 16  # an integer raster with no greater value holds classes, of which 0 is ground
_IGNORED = 255  # Segmentation tools use this class for pixels that have no label.
_FULL_SCALES = (1, 100, 255, 1000, 10_000, 65_535)
_STRIP_PX = 4_000_000
_MAX_MIDDLING = 0.5  # the share of a mask that can be neither road nor ground
_INVERTED_ABOVE = 0.7  # a mask with so much road has dark roads on bright ground
_BINS = np.linspace(0, 1, 11)
_NO_MASK = (
    "This image is not a mask or a chance of road: most of its values lie between road and "
    "ground. For a photograph, use Find roads or `extract`."
)


class MaskValues(NamedTuple):
    """What the stored values mean, and how wide the roads are."""

    ground: float
    road: float
    are_logits: bool = False
    ignored: float = math.nan  # a value that stands for no-data, though the file does not say so
    thin_px: float = 1.0
    usual_px: float = 1.0
    wide_px: float = 1.0

    def chances(self, stored: Floats) -> Floats:
        """Convert stored values to chances. No-data gives 0, as many masks use it for ground."""
        if self.are_logits:
            return np.asarray(np.nan_to_num(expit(stored)))
        chances = np.nan_to_num((stored - self.ground) / (self.road - self.ground))
        return np.asarray(np.where(stored == self.ignored, 0, chances.clip(0, 1)), np.float32)


def survey_mask(image: Image, box: Box, tasks: Tasks, ahead: int) -> MaskValues:
    """Work out what a mask's values mean, and how wide its roads are.

    The whole box is read, since a few thin roads would slip between samples. The share of road is
    taken from the whole image, as a small box can be mostly road.

    Raises BadParameter if the values are those of a photograph.
    """
    tiles = [tile for row in rows_of_tiles(box, _SURVEY_PX) for tile in row]
    ranges = np.array(list(tasks.in_order(((_range_in, image, tile) for tile in tiles), ahead)))
    if np.isnan(ranges).all():
        return MaskValues(0, 1)
    _, high, below_255, variety = np.nanmax(ranges, axis=0).tolist()
    values = _meaning(float(np.nanmin(ranges[:, 0])), high, below_255, variety)
    whole = [t for row in rows_of_tiles((0, 0, image.width, image.height), _SURVEY_PX) for t in row]
    counts = sum(tasks.in_order(((_counts_in, image, t, values) for t in _spread(whole)), ahead))
    shares = np.asarray(counts) / np.sum(counts)
    if shares[2:-2].sum() > _MAX_MIDDLING:
        raise BadParameter(_NO_MASK)
    if shares[-2:].sum() > _INVERTED_ABOVE and shares[:2].any() and not values.are_logits:
        values = values._replace(ground=values.road, road=values.ground)
    varied = [
        tile
        for tile, (low, high, *_) in zip(tiles, ranges, strict=True)
        if high > min(low, 0) or high > low
    ]
    found = tasks.in_order(((_widths_in, image, tile, values) for tile in _spread(varied)), ahead)
    widths = np.concatenate([np.zeros(0), *found])
    if not widths.size:
        return values
    thin, usual, wide = np.percentile(widths, [2, 50, 99.9]).tolist()
    return values._replace(thin_px=thin, usual_px=usual, wide_px=wide)


def read_chances(image: Image, window: Window, cell_px: int, values: MaskValues) -> Floats:
    """Return the mean chance in each cell of the window, and NaN outside the image."""
    left, top, right, bottom = (int(each) for each in window.box(cell_px))
    step = cell_px * max(1, _STRIP_PX // ((right - left) * cell_px))

    def strips() -> Iterator[Floats]:
        for first in range(top, bottom, step):
            pixels = np.full((min(step, bottom - first), right - left), np.nan, np.float32)
            x, y = max(left, 0), max(first, 0)
            inside = _stored(image, (x, y, right, first + len(pixels)))
            rows, columns = inside.shape
            pixels[y - first : y - first + rows, x - left : x - left + columns] = values.chances(
                inside
            )
            yield pixels if cell_px == 1 else averaged(pixels, cell_px)

    return np.concatenate(list(strips()))


def _spread(tiles: list[Box]) -> list[Box]:
    return tiles[:: math.ceil(len(tiles) / _MAX_SURVEYED) or 1]


def _stored(image: Image, box: Box) -> Floats:
    """Read each pixel's greatest band, so that roads of any colour count. NaN is no-data."""
    left, top = math.floor(box[0]), math.floor(box[1])
    right, bottom = min(math.ceil(box[2]), image.width), min(math.ceil(box[3]), image.height)
    if right <= left or bottom <= top:
        return np.zeros((0, 0), np.float32)
    # A smooth mask may have been opened as a terrain model. Band 1 then has the stored values.
    bands = (1,) if tuple(image.raster.descriptions) == RELIEF_BANDS else image.bands
    read = image.raster.read(PixelWindow(left, top, right - left, bottom - top), bands)
    return np.asarray(read.astype(np.float32).max(axis=0).filled(np.nan))


def _range_in(image: Image, box: Box) -> tuple[float, ...]:
    """Return a box's minimum, maximum, maximum without 255, and `variety` for `_meaning`."""
    stored = _stored(image, box)
    if not (known := stored[np.isfinite(stored)]).size:
        return (math.nan,) * 4
    low, high = float(known.min()), float(known.max())
    variety = 2.0 if (known % 1).any() else float(((known > low) & (known < high)).any())
    return low, high, float(known.max(where=known != _IGNORED, initial=0)), variety


def _meaning(low: float, high: float, below_255: float, variety: float) -> MaskValues:
    """Infer from the range of the stored values which mean ground, and which mean road.

    `variety` is 0 for two values, 1 for more whole numbers, and 2 for fractions.
    """
    if low < -1 and variety == 2:
        return MaskValues(0, 1, are_logits=True)
    if high == _IGNORED and low < below_255 <= _MAX_CLASSES:
        return MaskValues(0, 1, ignored=_IGNORED)
    if variety == 0 and high > 0:
        return MaskValues(low if low < high else 0, high)
    if variety == 1 and high <= _MAX_CLASSES:
        return MaskValues(0, 1)
    return MaskValues(0, next((each for each in _FULL_SCALES if high <= 1.02 * each), high))


def _counts_in(image: Image, box: Box, values: MaskValues) -> Floats:
    return np.histogram(values.chances(_stored(image, box)), _BINS)[0].astype(float)


def _widths_in(image: Image, box: Box, values: MaskValues) -> Floats:
    """Return the roads' widths in pixels, at places along their centre lines."""
    chance = values.chances(_stored(image, box))
    is_road = chance > max(chance.max() / 2, 0.2)
    if is_road.all():
        return np.zeros(0)
    depth = ndimage.distance_transform_edt(is_road)
    return np.asarray(2 * depth[morphology.skeletonize(is_road)][::4] - 1)
