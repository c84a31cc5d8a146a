"""Send one request to an IP address that the policy has checked, and read the answer."""

import logging
import socket
import ssl
import time
import urllib.request
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from ipaddress import ip_address
from typing import Any
from urllib.parse import unquote
from weakref import WeakSet

import certifi
import urllib3
from urllib3.exceptions import ConnectTimeoutError, HTTPError, SSLError

from ...errors import FetchFailed, ServiceUnavailable
from .policy import Policy
from .urls import origin_of, parse_http_url

CONNECTIONS = 4  # that one fetch has open at once
_CONNECT_SECONDS = 10
_READS_PER_ANSWER = 10  # an answer that trickles in may take this many times the time-out
_BLOCK_BYTES = 2**18

# urllib3's warnings and debug messages have whole URLs in them, and so keys.
logging.getLogger("urllib3").setLevel(logging.ERROR)


@dataclass(frozen=True, repr=False)
class Response:
    url: str
    status: int
    headers: Mapping[str, str]
    body: bytes
    is_cut_short: bool = False  # the body was longer than the caller would take


class Transport:
    """A few connections, which are kept open. Several threads may use it at once."""

    def __init__(self, policy: Policy, timeout_seconds: float) -> None:
        self._policy, self._timeout_seconds = policy, timeout_seconds
        self._options: dict[str, Any] = {"maxsize": CONNECTIONS, "block": True}
        self._direct = urllib3.PoolManager(**self._options)
        self._proxies: dict[str, urllib3.ProxyManager] = {}
        self._checked: dict[tuple[str, int], list[str]] = {}
        self._connections: WeakSet[Any] = WeakSet()

    def close(self) -> None:
        """Close every connection, which also wakes the threads that wait on one."""
        for connection in list(self._connections):
            with suppress(OSError, AttributeError):
                connection.sock.shutdown(socket.SHUT_RDWR)
        for manager in (self._direct, *self._proxies.values()):
            manager.clear()

    def send(
        self, url: str, headers: Mapping[str, str], body: bytes | None, max_bytes: int
    ) -> Response:
        """Send a GET, or a POST if there is a body. No redirect is followed.

        Raises AddressRefused, or ServiceUnavailable if there is no whole answer.
        """
        _, host, port = origin_of(url)
        try:
            return self._read(url, self._open(url, headers, body), max_bytes)
        except (HTTPError, OSError) as error:
            self._checked.pop((host, port), None)
            # The original error has the URL in its text, so it is not chained.
            raise _explain(error, host) from None

    def _open(
        self, url: str, headers: Mapping[str, str], body: bytes | None
    ) -> urllib3.BaseHTTPResponse:
        parts, (scheme, host, port) = parse_http_url(url), origin_of(url)
        method = "GET" if body is None else "POST"
        options: dict[str, Any] = {
            "body": body,
            "headers": {**headers, "Host": str(parts.netloc)},
            "timeout": urllib3.Timeout(connect=_CONNECT_SECONDS, read=self._timeout_seconds),
            "retries": False,
            "redirect": False,
            "preload_content": False,
        }
        if proxy := self._proxy_for(scheme, host):
            return proxy.urlopen(method, parts.url, **options)
        if not (addresses := self._checked.get((host, port))):
            addresses = self._checked[host, port] = self._policy.check(host, port)
        for address in addresses[:-1]:
            with suppress(ConnectTimeoutError):  # which includes a refused connection
                pool = self._pool(scheme, host, port, address)
                return pool.urlopen(method, parts.request_uri, **options)
            self._checked[host, port] = addresses[addresses.index(address) + 1 :]
        pool = self._pool(scheme, host, port, addresses[-1])
        return pool.urlopen(method, parts.request_uri, **options)

    def _pool(self, scheme: str, host: str, port: int, address: str) -> urllib3.HTTPConnectionPool:
        """Return connections to the IP address. A certificate must still be that of the host."""
        tls = {"server_hostname": host, "ssl_context": _tls_context()} if scheme == "https" else {}
        pool = self._direct.connection_from_host(address, port, scheme, tls)
        pool.ConnectionCls = partial(self._connect, type(pool).ConnectionCls)  # type: ignore[assignment]
        return pool

    def _connect(self, kind: Any, **options: Any) -> Any:
        self._connections.add(connection := kind(**options))
        return connection

    def _proxy_for(self, scheme: str, host: str) -> urllib3.ProxyManager | None:
        """Return the system's proxy. A proxy resolves names itself, so a checked fetch has none."""
        if self._policy.reach != "any" or _is_loopback(host):
            return None
        if not (url := urllib.request.getproxies().get(scheme)):
            return None
        if urllib.request.proxy_bypass(host):
            return None
        if url not in self._proxies:
            parts = parse_http_url(url if "://" in url else f"http://{url}")
            self._proxies[url] = urllib3.ProxyManager(
                parts.url,
                proxy_headers=urllib3.make_headers(
                    proxy_basic_auth=unquote(parts.auth) if parts.auth else None
                ),
                ssl_context=_tls_context(),
                **self._options,
            )
        return self._proxies[url]

    def _read(self, url: str, answer: urllib3.BaseHTTPResponse, max_bytes: int) -> Response:
        body, deadline = bytearray(), time.monotonic() + _READS_PER_ANSWER * self._timeout_seconds
        try:
            while len(body) <= max_bytes and (block := answer.read1(_BLOCK_BYTES)):
                body += block
                if time.monotonic() > deadline:
                    raise TimeoutError
        finally:
            if not answer.closed:
                answer.close()
            answer.release_conn()
        return Response(url, answer.status, answer.headers, bytes(body), len(body) > max_bytes)


@cache
def _tls_context() -> ssl.SSLContext:
    """Trust the system's certificates, and Mozilla's, since Python has none on some systems."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost" or host.endswith(".localhost")


def _explain(error: Exception, host: str) -> FetchFailed:
    cause = error.args[0] if isinstance(error, SSLError) and error.args else None
    if isinstance(cause, ssl.SSLCertVerificationError):
        return FetchFailed(f"The certificate of {host} is not trusted: {cause.verify_message}")
    if isinstance(error, ConnectTimeoutError):
        return ServiceUnavailable(f"{host} cannot be reached. Check the address and the network.")
    if isinstance(error, TimeoutError | urllib3.exceptions.TimeoutError):
        return ServiceUnavailable(f"{host} did not answer in time. Try again later.")
    return ServiceUnavailable(f"The connection to {host} broke off. Try again later.")
