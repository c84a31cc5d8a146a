"""The classes that a network's lines use."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import Refused
from .graph import LineClass, Network
from .line import Line, is_plain_text

MAX_CLASSES = 200
MIN_WIDTH, MAX_WIDTH = 0.01, 10_000
KEYS, COLOUR = "1234567890", "#[0-9a-fA-F]{6}"
# The colours for classes that come without one. They stand out on imagery, and differ from the
# colour of a line with no class.
_COLOURS = "#ffd84a #5ab4ff #7fe0a0 #ff8a5a #c39bff #ff6b81 #b8e04a #e8d3b0".split()  # noqa: SIM905


def with_classes_for(
    network: Network, lines: Iterable[Line], offered: Sequence[LineClass] = ()
) -> Network:
    """Add the offered classes to a network, and any others that these lines name."""
    classes = {each.name: each for each in network.classes}
    given = {each.name: each for each in offered}
    for name in dict.fromkeys([*given, *(line.class_name for line in lines)]):
        if name is None or name in classes:
            continue
        free = [key for key in KEYS if all(key != each.key for each in classes.values())]
        made = LineClass(name, _COLOURS[len(classes) % len(_COLOURS)], free[0] if free else None)
        new = given.get(name, made)
        classes[name] = new if new.key in free else replace(new, key=None)
    if len(classes) > MAX_CLASSES:
        raise Refused(f"A session can have {MAX_CLASSES} classes. Delete some first.")
    return network.with_classes(list(classes.values()))


def classes_from(value: Any) -> list[LineClass]:
    """Parse the classes that a file lists, and leave out malformed ones."""
    found = []
    for each in value[:MAX_CLASSES] if isinstance(value, list) else ():
        match each:
            case {"name": str(name), "colour": str(colour)} if is_plain_text(name):
                key = each.get("key") if each.get("key") in list(KEYS) else None
                width = each.get("width")
                is_a_width = type(width) in (int, float) and MIN_WIDTH <= width <= MAX_WIDTH
                if re.fullmatch(COLOUR, colour):
                    found.append(LineClass(name, colour, key, width if is_a_width else None))
    return found


def apply_class_widths(
    before: Network,
    after: Network,
    joined: Iterable[str],
    unit_px: Callable[[], float],
    renamed: Mapping[str, str],
) -> Network:
    """Give a class's width to the lines that have joined it, and to all its lines if it changed.

    Args:
        before: The network before an edit.
        after: The network after it.
        joined: The ids of the lines to which the edit gave a class.
        unit_px: Returns the number of pixels in one unit of a class's width.
        renamed: The new name of each class that the edit renamed.
    """
    widths = {each.name: each.width for each in after.classes if each.width}
    if not widths:
        return after
    lines = [line for line in map(after.get, joined) if line]
    were = {renamed.get(each.name, each.name): each.width for each in before.classes}
    if resized := {name for name, width in widths.items() if were.get(name, width) != width}:
        lines += [line for line in after.values() if line.class_name in resized]
    return after.with_lines(
        line.with_width(widths[line.class_name] * unit_px())
        for line in lines
        if line.class_name in widths
    )
