"""Edits. Each is a value, and a pure function from network to network."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..errors import Refused
from .graph import Line, Network


class Action(Protocol):
    @property
    def line_ids(self) -> Collection[str]:
        """All that `apply` reads or writes, so that it can be given only that part of a network."""

    def apply(self, network: Network) -> Network: ...


@dataclass(frozen=True)
class AddLine:
    line: Line

    @property
    def line_ids(self) -> Collection[str]:
        return (self.line.id,)

    def apply(self, network: Network) -> Network:
        if self.line.id in network:
            raise Refused("A line with this id exists already. Give the new line another id.")
        return network.with_lines([self.line])


@dataclass(frozen=True)
class DeleteLines:
    line_ids: Collection[str]

    def apply(self, network: Network) -> Network:
        if any(line_id not in network for line_id in self.line_ids):
            raise Refused("A line to delete is not there any more. Select the lines again.")
        return network.without(self.line_ids)


@dataclass(frozen=True)
class Change:
    """What became of one line. None stands for no line."""

    line_id: str
    before: Line | None
    after: Line | None


def changes(before: Network, after: Network) -> list[Change]:
    return [
        Change(line_id, before.get(line_id), after.get(line_id))
        for line_id in {**before, **after}
        if before.get(line_id) != after.get(line_id)
    ]


@dataclass(frozen=True)
class Revert:
    """Take changes back. This is undo, and, on the changes of an undo, redo."""

    changes: Sequence[Change]

    @property
    def line_ids(self) -> Collection[str]:
        return [change.line_id for change in self.changes]

    def apply(self, network: Network) -> Network:
        if any(network.get(change.line_id) != change.after for change in self.changes):
            raise Refused("That edit cannot be taken back, because its lines have changed since.")
        added = [change.line_id for change in self.changes if change.before is None]
        return network.without(added).with_lines(c.before for c in self.changes if c.before)
