"""What an export is made from: the lines of one image, or of all of a project's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..geometry import Box
from ..georeference.georeference import Georeference
from ..network.graph import LineClass
from ..network.line import Line

# The properties with which a project's export says where each line is from.
IMAGE_NAME, IMAGE_KEY, IMAGE_PIXELS = "image", "faintline_image", "pixels"


@dataclass(frozen=True)
class TracedImage:
    """One image and its lines."""

    georeference: Georeference
    lines: Sequence[Line]
    classes: Sequence[LineClass] = ()
    name: str = ""
    key: str = ""  # It tells apart a project's images, whose names can be the same.
    layer_credits: Sequence[str | None] = ()
    done: Sequence[Box] = ()  # where every line is drawn
    imported: Sequence[Line] = ()  # the lines from OpenStreetMap as imported, even if deleted since
    pixels: Path | None = None  # a GeoTIFF

    @property
    def credits(self) -> list[str]:
        """The credits of all the imagery that the lines may have been traced on."""
        return list(filter(None, [self.georeference.credit, *self.layer_credits]))


@dataclass(frozen=True)
class LineSet:
    """The images to export, with their lines.

    `images` is iterated more than once, and may load each image only when it is reached.
    """

    images: Iterable[TracedImage]
    classes: Sequence[LineClass]
    is_project: bool = False  # Each line then names its image.

    @classmethod
    def of(cls, image: TracedImage) -> "LineSet":
        return cls([image], image.classes)


def join_credits(credits: Iterable[str]) -> str | None:
    return "; ".join(dict.fromkeys(credits)) or None
