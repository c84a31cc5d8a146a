"""Short jobs for a tracking process, which answer once."""

from dataclasses import dataclass
from pathlib import Path

from faintline.algorithms import Image, Model
from faintline.algorithms.geometry import Point
from faintline.algorithms.tracking.auto.connect import path_from
from faintline.algorithms.tracking.auto.one_click import seed_at

from .shown_image import ShownImage


@dataclass(frozen=True)
class FindPath:
    shown: ShownImage
    model: Path | None
    points: list[Point]
    to: Point

    def answer(self, image: Image, model: Model) -> list[Point]:
        return path_from(image, self.points, self.to, model)


@dataclass(frozen=True)
class FindSeed:
    shown: ShownImage
    model: Path | None
    click: Point

    def answer(self, image: Image, model: Model) -> list[Point]:
        return seed_at(image, self.click, model) or []


Query = FindPath | FindSeed
