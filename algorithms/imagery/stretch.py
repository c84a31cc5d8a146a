"""From stored values to the brightness on a screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp

from .radar import is_linear_radar
from .raster import RGB, Pixels, Raster

_CLIPPED_PERCENT = 1.0  # at each end


@dataclass(frozen=True)
class Appearance:
    """What is known of an image's values, and how it is shown unless a person chooses."""

    band_names: Sequence[str]
    ranges: Sequence[Sequence[float]]  # for each band: black, white, and black in decibel display
    bands: Sequence[int]
    decibels: bool


def appearance_of(raster: Raster, samples: Pixels) -> Appearance:
    """Work out how to show a raster from `samples`, which has a row of values for each band."""
    ranges = ranges_of(samples)
    bands = raster.natural_bands
    if raster.has_palette:
        ranges = [[0.0, 255.0, 1.0]] * 3
    elif tuple(raster.colours[band - 1] for band in bands) == RGB and samples.dtype == np.uint8:
        # A finished photograph is balanced already: stretch its bands alike, and only halfway.
        lows, highs, floors = zip(*(ranges[band - 1] for band in bands), strict=True)
        for band in bands:
            ranges[band - 1] = [min(lows) / 2, (max(highs) + 255) / 2, min(floors)]
    names = [
        description or (colour.name.title() if colour in (*RGB, ColorInterp.alpha) else f"Band {n}")
        for n, (description, colour) in enumerate(
            zip(raster.descriptions, raster.colours, strict=True), 1
        )
    ]
    return Appearance(names, ranges, bands, decibels=is_linear_radar(raster))


def ranges_of(pixels: Pixels) -> list[list[float]]:
    """Return each band's range of values, in the form of `Appearance.ranges`."""
    return [_range(band.compressed().astype(float)) for band in pixels]


def _range(values: NDArray[np.float64]) -> list[float]:
    if not values.size:
        return [0.0, 1.0, 0.1]
    # The lowest or the highest value is often a border that is not declared as no-data.
    inner = values[(values > values.min()) & (values < values.max())]
    usual = inner if inner.size > 0.05 * values.size else values
    low, high = np.percentile(usual, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT])
    if low == high:  # thin lines on a plain ground
        low, high = values.min(), values.max()
    if low == high:
        low, high = low - max(abs(low), 1), high + max(abs(high), 1)
    positive = values[values > 0]
    floor = np.percentile(positive, 2 * _CLIPPED_PERCENT) if positive.size else 0.1
    return [float(low), float(high), float(floor)]


def stretched(
    pixels: Pixels, ranges: Sequence[Sequence[float]], decibels: bool, gamma: float
) -> NDArray[np.uint8]:
    """Stretch pixels to 8 bits for display. The values of masked pixels are undefined."""
    if pixels.dtype not in (np.uint8, np.uint16):
        return _stretch_values(pixels.filled(0), ranges, decibels, gamma)
    tables = (_table(pixels.dtype, tuple(each), decibels, gamma) for each in ranges)
    return np.stack([table.take(band) for table, band in zip(tables, pixels.data, strict=True)])


def _stretch_values(
    values: NDArray[Any], ranges: Sequence[Sequence[float]], decibels: bool, gamma: float
) -> NDArray[np.uint8]:
    low, high, floor = np.array(ranges).T[..., None, None]
    if decibels:
        low, high = np.log(floor), np.log(np.maximum(high, floor * 1.01))
        values = np.log(np.maximum(values, floor))
    shares = np.clip((values - low) / (high - low), 0, 1).astype(np.float32)
    return np.asarray(shares ** (1 / gamma) * 255 + 0.5, np.uint8)


@lru_cache(64)
def _table(
    dtype: np.dtype[Any], band_range: tuple[float, ...], decibels: bool, gamma: float
) -> NDArray[np.uint8]:
    values = np.arange(np.iinfo(dtype).max + 1).reshape(1, 1, -1)
    return _stretch_values(values, [band_range], decibels, gamma).ravel()
