"""An address as a person pastes it from iD, JOSM, QGIS or a browser, and the keys in it."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self
from urllib.parse import quote, unquote

from ...errors import FetchFailed
from .urls import expand_subdomains, origin_of, query_of

MAX_ADDRESS_CHARACTERS = 8000
MAX_HEADERS = 16

_JOSM_PREFIX = re.compile(r"(?i)(?:tms|wmts|wms_endpoint|wms)(?:\[(?:(\d+),)?(\d+)\])?:(?=http)")
_JOSM_HEADER = re.compile(r"\{header\(([^,]+),([^}]+)\)\}")
_USER = re.compile(r"(?<=://)([^/?]*)@")
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_OWN_HEADERS = {"host", "range", "content-length", "transfer-encoding", "connection"}
_PUBLIC_PARAMETERS = re.compile(
    r"service|request|version|layers?|styles?|format|[cs]rs|transparent|tilematrixset|collections"
)
_MIN_SECRET_CHARACTERS = 5
_KEY_NAME = re.compile(r"key|token|secret|pass|sig|auth|login|user")
_KEY_VALUE = re.compile(r"(?=.*\d)[\w=-]{16,}")


@dataclass(frozen=True)
class Address:
    """A service's URL, with the headers that go to its host and to no other."""

    url: str = field(repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    min_zoom: int | None = None  # of a tile template, if the pasted text states it
    max_zoom: int | None = None

    @classmethod
    def parse(cls, text: str, headers: Mapping[str, str] | None = None) -> Self:
        """Read pasted text. Raises FetchFailed if it is no http or https address."""
        if len(text) > MAX_ADDRESS_CHARACTERS:
            raise FetchFailed(f"The address is past {MAX_ADDRESS_CHARACTERS:,} characters.")
        url, min_zoom, max_zoom = _unwrap(text.strip().strip("\"'<>").replace("&amp;", "&"))
        url = re.sub(r"(?i)%7B((?:[\w!@+:,-]|%2C|%3A|%40)+)%7D", lambda m: unquote(m[0]), url)
        all_headers = {**dict(_JOSM_HEADER.findall(url)), **(headers or {})}
        url = _JOSM_HEADER.sub("", url).partition("#")[0].replace("${", "{")
        if user := _USER.search(url.partition("?")[0]):
            token = base64.b64encode(unquote(user[1]).encode(errors="replace")).decode()
            all_headers.setdefault("Authorization", f"Basic {token}")
            url = url.replace(user[0], "", 1)
        url = re.sub(r"\{([a-z\d])-([a-z\d])\}(?=[^/]*\.[^/]*/)", _list_subdomains, url, count=1)
        url = re.sub(r"\{(s|subdomain)\}", "{switch:a,b,c}", url)
        if not url.isprintable():
            raise FetchFailed("The address has a line break or a control character in it.")
        address = cls(url, _check_headers(all_headers), min_zoom, max_zoom)
        address.origins  # noqa: B018 - this raises an error for a malformed URL
        return address

    @cached_property
    def origins(self) -> set[tuple[str, str, int]]:
        """The origins that may see the headers: the URL's own, and its https counterpart."""
        own = set(map(origin_of, expand_subdomains(self.url)))
        return own | {("https", host, 443) for _, host, port in own if port == 80}

    def redact(self, text: str, is_complaint: bool = True) -> str:
        """Remove the key from a service's own words.

        A complaint often repeats the request, so it loses whatever may be a key. A title or a
        credit loses only what looks like one, since it may rightly share words with the address.
        """
        secrets = [
            spelling
            for name, value in query_of(self.url).items()
            if not _PUBLIC_PARAMETERS.fullmatch(name)
            if is_complaint or _KEY_NAME.search(name) or _KEY_VALUE.fullmatch(value)
            for spelling in (value or name, value.replace(" ", "+"))
        ]
        if is_complaint:
            secrets += self.url.partition("?")[0].split("/")[3:]
        for value in self.headers.values():
            secrets += [value, re.split(r"[ =]", value.rstrip("="))[-1]]
        secrets += [quote(each, safe="") for each in secrets]
        text = re.sub(r"(https?://[^\s/?]*)[/?]\S*", r"\1", text)
        for secret in sorted(secrets, key=len, reverse=True):
            if len(secret) >= _MIN_SECRET_CHARACTERS:
                text = re.sub(re.escape(secret), "…", text, flags=re.IGNORECASE)
        return text


def _unwrap(text: str) -> tuple[str, int | None, int | None]:
    """Return the URL, and the range of zooms, in JOSM's or QGIS's notation of a source."""
    zooms: tuple[str | None, ...] = (None, None)
    if prefix := _JOSM_PREFIX.match(text):
        text, zooms = text[prefix.end() :], prefix.groups()
    elif not re.match(r"(?i)https?:", text) and "url" in (fields := query_of(f"?{text}")):
        text, zooms = fields["url"], (fields.get("zmin"), fields.get("zmax"))
    low, high = (int(each) if each and re.fullmatch(r"\d\d?", each) else None for each in zooms)
    return text, low, high


def _list_subdomains(match: re.Match[str]) -> str:
    letters = map(chr, range(ord(match[1]), ord(match[2]) + 1))
    return "{switch:" + ",".join(letters) + "}"


def _check_headers(headers: Mapping[str, str]) -> dict[str, str]:
    checked = {name.strip(): value.strip() for name, value in headers.items()}
    if len(checked) > MAX_HEADERS:
        raise FetchFailed(f"An address can have {MAX_HEADERS} headers.")
    for name, value in checked.items():
        is_plain = value.isascii() and value.isprintable() and len(value) <= MAX_ADDRESS_CHARACTERS
        if not _HEADER_NAME.fullmatch(name) or not is_plain:
            raise FetchFailed("A header must be one line of ASCII, such as X-Api-Key: KEY.")
        if name.lower() in _OWN_HEADERS:
            raise FetchFailed(f"faintline sets the header {name} itself. Leave it out.")
    return checked
