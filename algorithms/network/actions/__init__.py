"""Edits. Each is a value, and a pure function from network to network.

An action names a vertex by its position, which stays valid when other vertices are inserted. An
action that does not apply raises Refused, with a sentence that says why.
"""

from .junctions import Disconnect, Join, MakeJunction, MarkOverpass, Split
from .lines import AddLine, AddLines, AddNetwork, DeleteLines, DeleteStretch, Redraw, Reverse
from .properties import Describe, Review, SetClasses, Vouch
from .protocol import Action
from .shapes import Align, Retrace, Simplify, Smooth
from .undo import Change, Revert, changes
from .vertices import DeleteVertices, InsertVertex, MoveVertex

__all__ = [
    "Action",
    "AddLine",
    "AddLines",
    "AddNetwork",
    "Align",
    "Change",
    "DeleteLines",
    "DeleteStretch",
    "DeleteVertices",
    "Describe",
    "Disconnect",
    "InsertVertex",
    "Join",
    "MakeJunction",
    "MarkOverpass",
    "MoveVertex",
    "Redraw",
    "Retrace",
    "Reverse",
    "Revert",
    "Review",
    "SetClasses",
    "Simplify",
    "Smooth",
    "Split",
    "Vouch",
    "changes",
]
