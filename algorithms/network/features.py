"""Lines as a file has them, before they have a place in an image."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..geometry import Floats
from .graph import LineClass

PIXELS, MAP = "pixel", "image"  # as a CRS: the image's pixels, and its own map coordinates


@dataclass(frozen=True)
class Feature:
    points: Floats
    properties: dict[str, Any] = field(default_factory=dict)
    number: int = 0  # in its file, from 1; the parts of a multi-line share it
    id: Any = None
    crs: str | None = None
    problem: str | None = None  # why it cannot be used; it then has no points

    @classmethod
    def unusable(cls, number: int, problem: str) -> "Feature":
        return cls(np.empty((0, 2)), number=number, problem=problem)


@dataclass(frozen=True)
class Contents:
    features: Sequence[Feature]
    classes: Sequence[LineClass] = ()
    notes: Sequence[str] = ()
