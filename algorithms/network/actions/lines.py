"""Add, delete, redraw and reverse whole lines."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ...errors import Refused
from ..classes import with_classes_for
from ..graph import LineClass, Network
from ..line import Line
from ..nodes import connected


@dataclass(frozen=True)
class AddLine:
    line: Line
    connects: bool = False  # it gets a node wherever it touches or crosses another

    def apply(self, network: Network) -> Network:
        network = AddLines([self.line]).apply(network)
        return connected(network, self.line.id) if self.connects else network


@dataclass(frozen=True)
class AddLines:
    lines: Sequence[Line]
    classes: Sequence[LineClass] = ()  # the colours and keys for those that are new

    def apply(self, network: Network) -> Network:
        if any(line.id in network for line in self.lines):
            raise Refused("A line with this id exists already. Give the new line another id.")
        return with_classes_for(network.with_lines(self.lines), self.lines, self.classes)


@dataclass(frozen=True)
class DeleteLines:
    line_ids: Collection[str]

    def apply(self, network: Network) -> Network:
        return network.without([network.line(each).id for each in self.line_ids])


@dataclass(frozen=True)
class Redraw:
    """Give a line new points, as when it is continued. It keeps its class, name and properties."""

    line_id: str
    drawn: Line
    connects: bool = False

    def apply(self, network: Network) -> Network:
        old = network.line(self.line_id)
        line = replace(old, method=self.drawn.method).with_vertices(self.drawn.vertices)
        network = network.with_lines([line])
        return connected(network, line.id, old) if self.connects else network


@dataclass(frozen=True)
class Reverse:
    line_ids: Collection[str]

    def apply(self, network: Network) -> Network:
        return network.with_lines([network.line(each).reversed() for each in self.line_ids])
