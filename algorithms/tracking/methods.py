"""The trackers, by name."""

from collections.abc import Mapping
from types import MappingProxyType

from ..errors import UnknownMethod
from . import bayes
from .protocol import Tracker

METHODS: Mapping[str, Tracker] = MappingProxyType({"auto": bayes.follow, "bayes": bayes.follow})


def checked_method(name: object) -> str:
    if not isinstance(name, str) or name not in METHODS:
        raise UnknownMethod(
            f"There is no method {str(name)[:40]!r}. Choose one of: {', '.join(METHODS)}."
        )
    return name
