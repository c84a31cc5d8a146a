"""The Gabor bank, and its orientation and texture maps.

After Gao and Bischof, "Bayesian Tracking of Linear Structures in Aerial Images", section 2.1.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from ...geometry import Floats
from ...imagery.image import Image
from ...imagery.patch import Patch, Window

ORIENTATIONS = 10
WAVELENGTH = 5.0  # lambda, in pixels at scale 1
SIGMA = 2.0  # of the envelope, in pixels at scale 1
LINE_WIDTH = WAVELENGTH / 2  # the line that fills the carrier's central lobe

ENERGY_SIGMA = 5.0  # the neighbourhood whose energy a response is measured against
_ENERGY_REACH = 2.5  # in those sigmas
_SLACK = 24  # a window reaches this far past the points read, so that the next steps fit too


def carrier(across: Floats, along: Floats | float, scale: float) -> Floats:
    """Equation 1, with zero mean so that plain ground gives no response, and with unit energy."""
    envelope = np.exp(-(across**2 + along**2) / (2 * (SIGMA * scale) ** 2))
    wave = np.cos(2 * np.pi * across / (WAVELENGTH * scale))
    kernel = envelope * (wave - np.average(wave, weights=envelope))
    return np.asarray(kernel / np.linalg.norm(kernel))


def reach(scale: float) -> int:
    """How many cells a kernel covers on each side of its centre."""
    return math.ceil(3 * SIGMA * scale)


def bank(scale: float) -> Floats:
    """Return the kernels. Kernel i responds to a bright line that runs at i pi / ORIENTATIONS."""
    y, x = np.mgrid[-reach(scale) : reach(scale) + 1, -reach(scale) : reach(scale) + 1]
    angles = np.arange(ORIENTATIONS) * np.pi / ORIENTATIONS
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.stack(
        [carrier(y * c - x * s, x * c + y * s, scale) for c, s in zip(cosines, sines, strict=True)]
    )


@lru_cache(6)
def _spectra(scale: float, shape: tuple[int, int]) -> np.ndarray:
    """Return the spectra of the kernels, centred on the origin. Even kernels have real spectra."""
    spectra = np.empty((ORIENTATIONS, shape[0], shape[1] // 2 + 1), np.float32)
    for spectrum, kernel in zip(spectra, bank(scale).astype(np.float32), strict=True):
        padded = np.pad(kernel, [(0, size - len(kernel)) for size in shape])
        spectrum[:] = fft.rfft2(np.roll(padded, -reach(scale), axis=(0, 1))).real
    return spectra


def filtered(values: Floats, scale: float) -> Floats:
    """Return each kernel's response, in units of the values' largest deviation from their mean.

    The result is wrong within `reach(scale)` of the border.
    """
    rows, columns = values.shape
    shape = -(-rows // 32) * 32, -(-columns // 32) * 32  # few sizes, so that spectra are reused
    centred = values - values.mean()
    spread = float(np.abs(centred).max())
    if spread <= 1e-6 * float(np.abs(values).max()):
        return np.zeros((ORIENTATIONS, rows, columns), np.float32)
    spectrum = fft.rfft2((centred / spread).astype(np.float32), shape)
    found = np.empty((ORIENTATIONS, rows, columns), np.float32)
    for plane, kernel in zip(found, _spectra(scale, shape), strict=True):
        plane[:] = fft.irfft2(spectrum * kernel, shape)[:rows, :columns]
    return found


def responses(values: Floats, scale: float) -> Floats:
    """Return each kernel's response, normalised by the local energy.

    The result is wrong within `margin(scale)` of the border.
    """
    raw = filtered(values, scale)
    energy = ndimage.gaussian_filter(
        (raw**2).mean(axis=0), ENERGY_SIGMA * scale, truncate=_ENERGY_REACH
    )
    return np.asarray(raw / np.sqrt(energy + 1e-8))  # the floor keeps rounding noise small


def margin(scale: float) -> int:
    return reach(scale) + math.ceil(_ENERGY_REACH * ENERGY_SIGMA * scale)


@dataclass(frozen=True)
class Reading:
    """The maps at some points. Where there is no data, texture is 0."""

    texture: Floats  # g, of the filter that lies along the heading; about 1 is the ground's spread
    orientation: Floats  # o, in radians: the direction of the filter that answers most
    known: np.ndarray


class GaborMaps:
    """The maps for lines of one width and polarity, computed in a window that follows the reads."""

    def __init__(self, image: Image, scale: float, polarity: int) -> None:
        factor = max(1, round(scale))
        self._fine_scale, self._polarity = scale / factor, polarity
        self._window = Window(image, factor, margin(self._fine_scale) * factor, _SLACK * scale)
        self._filtered: Patch | None = None

    def read(self, points: Floats, headings: Floats) -> Reading:
        patch = self._window.over(points)
        if patch is not self._filtered:
            found = self._polarity * responses(patch.planes[0], self._fine_scale)
            self._orientation = found.argmax(axis=0) * (np.pi / ORIENTATIONS)
            self._responses = np.concatenate([found, found[:1]])  # orientation pi is the same as 0
            self._filtered = patch
        rows, columns = patch.cells(points)
        index = np.broadcast_to(headings % np.pi * (ORIENTATIONS / np.pi), rows.shape)
        texture = ndimage.map_coordinates(self._responses, (index, rows, columns), order=1)
        nearest = np.rint(rows).astype(int), np.rint(columns).astype(int)
        known = patch.known[nearest]
        return Reading(texture * known, self._orientation[nearest], known)

    def texture_map(self, points: Floats) -> Floats:
        """Return the texture g of the filter that responds most at each point."""
        return self.read(points, self.read(points, np.zeros(1)).orientation).texture
