"""What a tracker sees, as shapes that a map can draw without knowing the tracker."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..geometry import Floats


@dataclass(frozen=True)
class Heat:
    """A grid of values from 0 to 1, which may be turned."""

    values: Floats
    first: Floats  # the centre of its first cell
    down: Floats  # from one row to the next
    across: Floats  # from one column to the next

    @classmethod
    def of(cls, values: Floats, points: Floats) -> "Heat":
        first = points[0, 0]
        return cls(values, first, points[1, 0] - first, points[0, 1] - first)

    def to_json(self) -> dict[str, Any]:
        levels = np.rint(255 * np.clip(self.values, 0, 1)).astype(np.uint8)
        return {
            "columns": levels.shape[1],
            "values": base64.b64encode(levels.tobytes()).decode(),
            **{name: getattr(self, name).tolist() for name in ("first", "down", "across")},
        }


@dataclass(frozen=True)
class Sight:
    note: str  # what the shapes are, and the figure that decides whether to go on
    heat: Heat | None = None
    outlines: Sequence[Floats] = ()  # windows, patches and ellipses
    rejected: Sequence[Floats] = ()  # outlines of what did not match
    paths: Sequence[Floats] = ()  # where the tracker expects the line to go
    dots: Floats = field(default_factory=lambda: np.empty((0, 2)))
    weights: Floats = field(default_factory=lambda: np.empty(0))  # of the dots

    def to_json(self) -> dict[str, Any]:
        shapes = {"outlines": self.outlines, "rejected": self.rejected, "paths": self.paths}
        weights = self.weights / self.weights.max(initial=1e-300)
        return {
            "note": self.note,
            "heat": self.heat and self.heat.to_json(),
            **{name: [np.round(s, 2).tolist() for s in each] for name, each in shapes.items()},
            "dots": np.column_stack([self.dots, weights]).round(2).tolist(),
        }
