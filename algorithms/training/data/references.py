"""Reference lines: the lines that a model is trained on and scored against."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import shapely

from ...exchange.features import Feature
from ...geometry import Box, Floats, distances_along, resampled
from ...geometry.strokes import strokes
from ...imagery.image import Image

_MIN_LENGTH_PX = 4


@dataclass(frozen=True)
class Reference:
    """A line that is taken to be right. Its width is NaN until it has been measured."""

    TOLERANCE_SHARE: ClassVar[float] = 0.75  # of the width
    MIN_TOLERANCE_PX: ClassVar[float] = 2.5

    points: Floats
    width_px: float
    is_guess: bool = False  # a model drew the line, and nobody has checked it
    is_new: bool = True  # the model in use has not been taught the line
    weight: float = 1.0  # how often training draws a pixel of the line, compared with others

    @property
    def tolerance_px(self) -> float:
        """A trace within this distance is on the line."""
        return max(self.MIN_TOLERANCE_PX, self.TOLERANCE_SHARE * self.width_px)

    @property
    def length(self) -> float:
        return float(distances_along(self.points)[-1])

    def dense(self) -> "Reference":
        """Return the line with a vertex in every pixel."""
        return replace(self, points=resampled(self.points, 1))

    def moved(self, origin: Floats, factor: float) -> "Reference":
        """Return the line in the pixels of a tile that is reduced by this factor."""
        return replace(
            self, points=(self.points - origin) / factor, width_px=self.width_px / factor
        )


def references(features: Sequence[Feature], image: Image, join: bool = True) -> list[Reference]:
    """Return the parts of the features that lie in the image.

    With `join`, pieces that go straight on become one line. The properties `width_px`, `is_guess`
    and `is_new` are read where a feature has them.
    """
    groups = defaultdict(list)
    for feature in features:
        flags = (
            feature.properties.get("is_guess") is True,
            feature.properties.get("is_new") is not False,
        )
        groups[flags].append(Reference(feature.points, _width_of(feature), *flags))
    lines = [line for group in groups.values() for line in (_join(group) if join else group)]
    return clip_lines(lines, (0, 0, image.width, image.height))


def clip_lines(lines: Sequence[Reference], box: Box) -> list[Reference]:
    """Return the parts of the lines that lie in the box."""
    parts, low, high = [], box[:2], box[2:]
    for line in lines:
        points = line.points
        if (points.max(axis=0) < low).any() or (points.min(axis=0) > high).any():
            continue
        if (points >= low).all() and (points <= high).all():
            parts.append(line)
        elif len(points) > 1:
            clipped = shapely.clip_by_rect(shapely.LineString(points), *low, *high)
            parts += [replace(line, points=np.array(p.coords)) for p in shapely.get_parts(clipped)]
    return [part for part in parts if part.length >= _MIN_LENGTH_PX]


def _join(pieces: Sequence[Reference]) -> list[Reference]:
    joined = strokes([piece.points for piece in pieces])
    return [replace(pieces[first], points=points) for points, first in joined]


def _width_of(feature: Feature) -> float:
    try:
        width = float(str(feature.properties.get("width_px")))
    except ValueError:
        return math.nan
    return width if 0 < width < 2e3 else math.nan
