"""The pixels that a person is looking at, for a worker to open."""

from dataclasses import dataclass
from pathlib import Path

from faintline.algorithms import Image, open_image


@dataclass(frozen=True)
class ShownImage:
    path: Path  # the image's tiled copy, or a layer's
    bands: tuple[int, ...]

    def open(self) -> Image:
        return open_image(self.path, bands=self.bands)
