"""Search a list and take one page of it, as `schemas.Listing` asks."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from ..store.tables import Json

Item = TypeVar("Item")


def find_page(
    items: Iterable[Item], text_of: Callable[[Item], str], asked: Json
) -> tuple[list[Item], int]:
    """Return one page of the items whose text has every search word, and the number of matches."""
    words = asked.get("search", "").casefold().split()
    matches = [each for each in items if all(word in text_of(each).casefold() for word in words)]
    return matches[asked.get("offset", 0) :][: asked.get("limit")], len(matches)
