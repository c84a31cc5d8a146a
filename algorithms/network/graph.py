"""Lines, and the immutable network that they make."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..detection.findings import Detected
from ..geometry import Point
from ..tracking.protocol import Step

BY_HAND = "manual"


@dataclass(frozen=True)
class Line:
    """A polyline in pixels. Lines that have a vertex at the very same position meet there.

    The last three fields have one entry for each point, None at a point that a person placed.
    A line that no tracker touched may leave them empty.
    """

    id: str
    points: tuple[Point, ...]
    method: str = BY_HAND
    confidence: tuple[float | None, ...] = ()
    width: tuple[float | None, ...] = ()
    bridged: tuple[bool | None, ...] = ()

    @classmethod
    def traced(cls, id: str, seed: Sequence[Point], steps: Sequence[Step], method: str) -> "Line":
        by_hand = (None,) * len(seed)
        return cls(
            id,
            (*seed, *((step.x, step.y) for step in steps)),
            method,
            confidence=(*by_hand, *(step.confidence for step in steps)),
            width=(*by_hand, *(step.width for step in steps)),
            bridged=(*by_hand, *(step.bridged for step in steps)),
        )

    @classmethod
    def detected(cls, id: str, found: Detected, method: str) -> "Line":
        count = len(found.points)
        confidence = (round(found.confidence, 3),) * count
        return cls(
            id,
            tuple(found.points),
            method,
            confidence,
            (round(found.width_px, 2) if found.is_measured else None,) * count,
            tuple(found.bridged),
        )

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Line":
        return cls(
            data["id"],
            tuple((x, y) for x, y in data["points"]),
            data.get("method", BY_HAND),
            confidence=tuple(data.get("confidence", ())),
            width=tuple(data.get("width", ())),
            bridged=tuple(data.get("bridged", ())),
        )

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


class Network(Mapping[str, Line]):
    """Lines by id, in the order in which they were added. Changes give a new network."""

    def __init__(self, lines: Iterable[Line] = ()) -> None:
        self._lines = {line.id: line for line in lines}

    def __getitem__(self, line_id: str) -> Line:
        return self._lines[line_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def with_lines(self, lines: Iterable[Line]) -> "Network":
        return Network([*self.values(), *lines])

    def without(self, line_ids: Iterable[str]) -> "Network":
        gone = set(line_ids)
        return Network(line for line in self.values() if line.id not in gone)
