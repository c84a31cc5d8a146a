"""Find what a service says in an error page, an exception report or a JSON error."""

import html
import json
import re
from contextlib import suppress

from ...text.decoding import decoded

_MAX_CHARACTERS = 200
_READ_BYTES = 20_000


def plain_text(markup: str) -> str:
    """Return the words of some HTML or XML, on one line."""
    text = re.sub(r"<!\[CDATA\[|\]\]>", "", markup[:_READ_BYTES])
    text = re.sub(r"(?is)<(script|style)\b.*?(</\1>|$)|<[^<>]*>", " ", text)
    words = " ".join(html.unescape(text).split())
    return "".join(filter(str.isprintable, words))


def complaint_in(body: bytes) -> str:
    """Return the service's own words, or nothing if the body is not text."""
    if b"\0" in body[:200]:
        return ""
    text = decoded(body[:_READ_BYTES])
    with suppress(ValueError, RecursionError):
        return plain_text(_message_in(json.loads(text)))
    return plain_text(text)


def shorten(text: str) -> str:
    return text if len(text) <= _MAX_CHARACTERS else text[:_MAX_CHARACTERS] + "…"


def _message_in(value: object) -> str:
    if not isinstance(value, dict):
        return value if isinstance(value, str) else ""
    names = "message", "error", "description", "detail", "title"
    return next(filter(None, (_message_in(value.get(name)) for name in names)), "")
