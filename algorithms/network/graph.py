"""The immutable network: its lines, and the classes that they can have."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol

from ..errors import Refused
from ..geometry import Box, Point, widened
from .line import Line


@dataclass(frozen=True)
class LineClass:
    name: str
    colour: str  # as #rrggbb
    key: str | None = None  # a digit
    width: float | None = None  # in metres, or in pixels on an image with no place on the Earth

    def to_json(self) -> dict[str, Any]:
        always = {"name": self.name, "colour": self.colour, "key": self.key}
        return always if self.width is None else {**always, "width": self.width}


class Source(Protocol):
    """Where a network's lines come from. An edit asks for few, so they can stay in a database."""

    def get(self, line_id: str) -> Line | None: ...

    def meeting(self, box: Box) -> Iterable[Line]:
        """Return the lines whose bounds meet the box."""

    def every(self) -> Iterable[Line]: ...


class _Held:
    def __init__(self, lines: Iterable[Line]) -> None:
        self._lines = {line.id: line for line in lines}

    def get(self, line_id: str) -> Line | None:
        return self._lines.get(line_id)

    def meeting(self, box: Box) -> Iterable[Line]:
        return [line for line in self._lines.values() if _meet(line.bounds, box)]

    def every(self) -> Iterable[Line]:
        return self._lines.values()


class Network(Mapping[str, Line]):
    """Lines by id. A change gives a new network, which holds only what differs from the source."""

    def __init__(self, lines: Iterable[Line] = (), classes: Sequence[LineClass] = ()) -> None:
        self._source: Source = _Held(lines)
        self.classes = tuple(classes)
        self.changed: Mapping[str, Line | None] = {}  # None is a line that is gone

    @classmethod
    def over(
        cls,
        source: Source,
        classes: Sequence[LineClass],
        changed: Mapping[str, Line | None] | None = None,
    ) -> "Network":
        network = cls((), classes)
        network._source, network.changed = source, changed or {}
        return network

    def __getitem__(self, line_id: str) -> Line:
        line = self.changed[line_id] if line_id in self.changed else self._source.get(line_id)
        if line is None:
            raise KeyError(line_id)
        return line

    def __iter__(self) -> Iterator[str]:
        ids = dict.fromkeys(chain((line.id for line in self._source.every()), self.changed))
        return (line_id for line_id in ids if self.changed.get(line_id, True) is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def line(self, line_id: str) -> Line:
        """Return the line that an action names, or raise Refused if it is gone."""
        if line_id not in self:
            raise Refused("A line is not there any more. Select the lines again.")
        return self[line_id]

    def meeting(self, box: Box, margin: float = 0) -> list[Line]:
        """The lines whose bounds come this near to the box, in the order of their ids."""
        box = widened(box, margin)
        found = [line for line in self._source.meeting(box) if line.id not in self.changed]
        found += [line for line in self.changed.values() if line and _meet(line.bounds, box)]
        return sorted(found, key=lambda line: line.id)

    def lines_at(self, node: Point) -> list[Line]:
        return [line for line in self.meeting((*node, *node)) if node in line.points]

    def with_lines(self, lines: Iterable[Line]) -> "Network":
        return self._with({line.id: line for line in lines})

    def without(self, line_ids: Iterable[str]) -> "Network":
        return self._with(dict.fromkeys(line_ids))

    def with_classes(self, classes: Sequence[LineClass]) -> "Network":
        return Network.over(self._source, classes, self.changed)

    def _with(self, changed: Mapping[str, Line | None]) -> "Network":
        return Network.over(self._source, self.classes, {**self.changed, **changed})


def _meet(a: Box, b: Box) -> bool:
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]
