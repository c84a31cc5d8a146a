"""Read and change the parts of a URL, which may have placeholders such as {x} in it."""

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

from urllib3.exceptions import LocationParseError
from urllib3.util import Url, parse_url

from ...errors import FetchFailed

DEFAULT_PORTS = {"http": 80, "https": 443}
SWITCH = re.compile(r"\{switch:([^}]+)\}")


def parse_http_url(url: str) -> Url:
    """Split a URL into its parts. Raises FetchFailed unless it is an http or https address."""
    try:
        parts = parse_url(url)
    except LocationParseError:
        parts = Url()
    if parts.scheme not in DEFAULT_PORTS or not parts.host:
        raise FetchFailed("An address must begin with http:// or https://, and name a host.")
    return parts


def origin_of(url: str) -> tuple[str, str, int]:
    """Return the scheme, the host and the port. Of several subdomains, the first is taken."""
    parts = parse_http_url(expand_subdomains(url)[0])
    scheme, host = str(parts.scheme), str(parts.host).strip("[]")
    return scheme, host, parts.port or DEFAULT_PORTS[scheme]


def host_of(url: str) -> str:
    """Return the host, which is the only part of an address that a message may show."""
    return origin_of(url)[1]


def expand_subdomains(url: str) -> list[str]:
    """Return a URL for each choice in the template's {switch:a,b,c}."""
    if not (match := SWITCH.search(url)):
        return [url]
    return [url.replace(match[0], choice.strip()) for choice in match[1].split(",")]


def query_of(url: str) -> dict[str, str]:
    """Return the query's parameters. Names are in lower case, because OGC ignores their case."""
    return {_name(pair): unquote(pair.partition("=")[2].replace("+", " ")) for pair in _pairs(url)}


def with_query(url: str, changes: Mapping[str, object]) -> str:
    """Set parameters, or remove those that are None.

    The others stay exactly as they were written, because a signature may depend on that.
    """
    changed = {name.lower() for name in changes}
    pairs = [pair for pair in _pairs(url) if _name(pair) not in changed]
    pairs += [
        f"{name}={quote(str(value), safe='{},:/')}"
        for name, value in changes.items()
        if value is not None
    ]
    return _joined(url, pairs)


def inherit_query(url: str, parent: str) -> str:
    """Give an address in a document the parameters of the document's own address, such as a key.

    Nothing is passed on to another host. On the same host, https is not given up for http.
    """
    if host_of(url) != host_of(parent):
        return url
    if origin_of(parent)[::2] == ("https", 443) and origin_of(url)[::2] == ("http", 80):
        url = re.sub(r"(?i)^http://([^/?]*?)(:80)?(?=[/?]|$)", r"https://\1", url)
    if origin_of(url) != origin_of(parent):
        return url
    own = query_of(url)
    return _joined(url, [*_pairs(url), *(p for p in _pairs(parent) if _name(p) not in own)])


def _pairs(url: str) -> list[str]:
    return [pair for pair in url.partition("?")[2].split("&") if pair]


def _name(pair: str) -> str:
    return unquote(pair.partition("=")[0]).lower()


def _joined(url: str, pairs: list[str]) -> str:
    return url.partition("?")[0] + ("?" + "&".join(pairs) if pairs else "")
