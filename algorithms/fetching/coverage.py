"""Count what a fetch brought, so that a result with holes does not pass as whole."""

import zlib

import numpy as np
from rasterio.windows import Window

from ..errors import NoImagery
from .plan import Plan
from .sources.protocol import Piece

_FILLS = (0, 0, 0), (255, 255, 255)  # what a service without transparency draws for no imagery
_MIN_JUDGED_PX = 128**2  # a smaller piece can be of one colour by chance
_MIN_REPEATS = 3


class Coverage:
    def __init__(self, plan: Plan) -> None:
        self._cell_size = tuple(plan.source.cell_size)
        self._wanted = self._present = self._filled = self._whole_cells = 0
        # None stands for a piece that is not one colour.
        self._colours: set[tuple[float, ...] | None] = set()
        self._checksums: set[int] = set()

    def add_cell(self, piece: Piece, window: Window) -> None:
        """Note the answer to one request."""
        colour = piece.plain_colour
        if colour != () and (len(self._colours) < 2):
            self._colours.add(colour)
        if colour in _FILLS and window.width * window.height >= _MIN_JUDGED_PX:
            self._filled += int(piece.has_data.sum())
        if colour is None and (window.width, window.height) == self._cell_size:
            self._whole_cells += 1
            if len(self._checksums) < 2:
                self._checksums.add(zlib.crc32(np.ascontiguousarray(piece.pixels.data).data))

    def add_chunk(self, chunk: Piece | None, wanted: int) -> None:
        """Note a finished part of the image, of which `wanted` pixels are in the area."""
        self._wanted += wanted
        self._present += int(chunk.has_data.sum()) if chunk else 0

    def check_not_blank(self) -> None:
        """Raise NoImagery if there is nothing to see."""
        is_plain = len(self._colours) == 1 and None not in self._colours and self._present > 1
        if not self._present or is_plain:
            raise NoImagery(
                f"The area is blank: all of it is {'one colour' if is_plain else 'no-data'}. The "
                "layer may have no imagery here or at this resolution, or its key may have expired."
            )

    def notes(self) -> list[str]:
        notes = []
        if missing := self._wanted - self._present:
            notes.append(
                f"The image is incomplete: {self._share(missing)} of the area is missing from the "
                "service, and is no-data."
            )
        if self._filled:
            notes.append(
                f"{self._share(self._filled).capitalize()} of the area is plain white or black. "
                "The service may have no imagery there."
            )
        if self._whole_cells >= _MIN_REPEATS and len(self._checksums) == 1:
            notes.append("Every tile is the same picture. It may be a notice that a key is needed.")
        return notes

    def _share(self, pixels: int) -> str:
        share = pixels / self._wanted
        return "under 1%" if share < 0.01 else f"{min(share, 0.99):.0%}"
