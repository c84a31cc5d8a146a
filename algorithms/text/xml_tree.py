"""XML from outside, as a tree with no namespaces.

Google Earth and ArcGIS both write prefixes that they never declare, which ElementTree's own parser
refuses. Nothing that a document names is ever fetched.
"""

from collections.abc import Collection
from typing import Protocol
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

MAX_ELEMENTS = 6_000_000
MAX_DEPTH = 100


class Handler(Protocol):
    """Receives a document's tags and text in order. Tags still have their prefixes."""

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def end(self, tag: str) -> None: ...

    def text(self, text: str) -> None: ...


class _Builder:
    def __init__(self, childless: Collection[str]) -> None:
        self.tree, self._childless = TreeBuilder(), childless
        self._count = self._depth = 0
        self._deepest_kept = MAX_DEPTH

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
        if self._depth > self._deepest_kept:
            return
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise ValueError(f"it has more than {MAX_ELEMENTS:,} elements")
        named = {_local(k): v for k, v in attributes.items() if not k.startswith("xmlns")}
        self.tree.start(_local(tag), named)
        if _local(tag) in self._childless:
            self._deepest_kept = self._depth

    def end(self, tag: str) -> None:
        if self._depth <= self._deepest_kept:
            self.tree.end(_local(tag))
            self._deepest_kept = MAX_DEPTH
        self._depth -= 1

    def text(self, text: str) -> None:
        if self._depth < self._deepest_kept:
            self.tree.data(text)


def parse_xml(text: str, childless: Collection[str] = ()) -> Element:
    """Parse a document into a tree, in which the elements named in `childless` are left empty.

    Raises ValueError, with the cause, if the document is malformed or past a limit.
    """
    scan_xml(text, builder := _Builder(childless))
    return builder.tree.close()


def scan_xml(text: str, handler: Handler) -> None:
    """Go through a document without keeping it. Raises ValueError, with the cause."""

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares entities")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = handler.text, refuse_entity
    try:
        parser.Parse(text.strip("\ufeff\0\x1a \t\r\n").encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error


def _local(name: str) -> str:
    return name.rpartition(":")[2]
