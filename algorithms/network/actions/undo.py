"""What an edit did, and taking it back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...errors import Refused
from ..classes import with_classes_for
from ..graph import LineClass, Network
from ..line import Line

Classes = tuple[LineClass, ...]


@dataclass(frozen=True)
class Change:
    """What became of one line. None stands for no line."""

    line_id: str
    before: Line | None
    after: Line | None

    @property
    def only_adds_nodes(self) -> bool:
        if not self.before or not self.after:
            return False
        return set(self.before.points) < set(self.after.points)

    @property
    def moves_an_end(self) -> bool:
        return bool(self.before and self.after and self.before.ends != self.after.ends)


def changes(before: Network, after: Network) -> list[Change]:
    """List the lines that differ between two networks. `after` must be made from `before`."""
    every = (Change(each, before.get(each), after.get(each)) for each in after.changed)
    return [change for change in every if change.before != change.after]


@dataclass(frozen=True)
class Revert:
    """Take changes back. This is undo, and it is redo when the changes are those of an undo."""

    changes: Sequence[Change]
    classes: tuple[Classes, Classes] | None = None  # before and after, if they changed
    # Lines that the edit was not about. One that has changed again since is left as it is.
    incidental: Collection[str] = ()

    def apply(self, network: Network) -> Network:
        standing = [each for each in self.changes if network.get(each.line_id) == each.after]
        overtaken = {each.line_id for each in self.changes} - {each.line_id for each in standing}
        if overtaken.difference(self.incidental):
            raise Refused("That edit cannot be taken back, because its lines have changed since.")
        added = [change.line_id for change in standing if change.before is None]
        restored = [change.before for change in standing if change.before]
        network = network.without(added).with_lines(restored)
        if self.classes:
            network = self._with_earlier_classes(network, *self.classes)
        return with_classes_for(network, restored)

    def _with_earlier_classes(self, network: Network, before: Classes, after: Classes) -> Network:
        """Restore the earlier classes, unless they have changed since. A class in use stays."""
        if network.classes != after:
            if not self.changes:
                raise Refused(
                    "That edit cannot be taken back, because the classes have changed since."
                )
            return network
        is_losing_some = {each.name for each in after} - {each.name for each in before}
        used = {line.class_name for line in network.values()} if is_losing_some else set()
        still_used = [each for each in after if each.name in used]
        return with_classes_for(network.with_classes(before), (), still_used)
