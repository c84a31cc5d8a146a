"""Ask a service politely: follow its redirects, wait when it is busy, and explain its refusals."""

import json
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Self
from urllib.parse import urljoin

import urllib3

from ...errors import FetchFailed, ServiceUnavailable
from ...version import __version__
from .address import Address
from .cache import Cache, MemoryCache
from .complaints import complaint_in, shorten
from .policy import Policy
from .transport import Response, Transport
from .urls import host_of, origin_of

USER_AGENT = f"faintline/{__version__}"
MAX_ANSWER_BYTES = 64 * 2**20
MAX_REDIRECTS = 8
KEY_REFUSED = 401, 403, 498, 499  # the last two are ArcGIS's

_REDIRECTS = 301, 302, 303, 307, 308
_BUSY = 429, 503
_PASSING_FAULTS = 408, 500, 502, 504


class BadAnswer(FetchFailed):
    """A service answered, but with an error, or with something else than was asked for."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Patience:
    """How long a client keeps trying. Each wait is twice as long as the one before."""

    timeout_seconds: float = 60
    first_wait_seconds: float = 0.5
    max_wait_seconds: float = 300  # a longer Retry-After ends the fetch
    tries_when_busy: int = 8
    tries_after_faults: int = 4


WHILE_A_PERSON_WAITS = Patience(15, 0.5, 5, 3, 2)


class Client:
    """Sends the requests for one address. Several threads may use it at once."""

    def __init__(
        self,
        address: Address,
        policy: Policy,
        cache: Cache | None = None,
        patience: Patience | None = None,
    ) -> None:
        self.address, self.cache = address, cache or MemoryCache()
        self._patience = patience or Patience()
        self._transport = Transport(policy, self._patience.timeout_seconds)
        self._closed = threading.Event()
        self._paused_until = 0.0  # all threads wait when the service says that it is busy
        self._successes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the requests that are under way, and refuse further ones."""
        self._closed.set()
        self._transport.close()

    def request(
        self,
        url: str,
        byte_range: tuple[int, int] | None = None,
        json_body: object = None,
        max_bytes: int = MAX_ANSWER_BYTES,
    ) -> Response:
        """Return the service's answer, whatever its status, once trying again will not change it.

        Args:
            byte_range: the first byte that is wanted, and the one after the last.
            json_body: makes the request a POST.

        Raises:
            AddressRefused: the policy refuses this host, or one that it redirects to.
            ServiceUnavailable: the service stays busy, broken or out of reach.
        """
        headers = {
            "User-Agent": USER_AGENT,
            "Accept-Encoding": "identity" if byte_range else "gzip",
        }
        if byte_range:
            headers["Range"] = f"bytes={byte_range[0]}-{byte_range[1] - 1}"
        if json_body is not None:
            headers["Content-Type"] = "application/json"
        body = None if json_body is None else json.dumps(json_body).encode()
        tries, successes = 0, self._successes
        while True:
            self._wait(self._paused_until - time.monotonic(), url)
            tries += 1
            try:
                response = self._follow_redirects(url, headers, body, max_bytes)
            except ServiceUnavailable:
                if tries >= self._patience.tries_after_faults:
                    raise
                self._wait(self._backoff(tries), url)
                continue
            if response.status in _BUSY:
                # A service that lets other requests through is only limiting their rate.
                tries, successes = 1 if self._successes > successes else tries, self._successes
                self._pause(response, tries)
            elif response.status in _PASSING_FAULTS and tries < self._patience.tries_after_faults:
                self._wait(self._backoff(tries), url)
            else:
                self._successes += 1
                return response

    def explain(self, response: Response, wanted: str) -> FetchFailed:
        """Return the error for an answer that is not what was `wanted`, such as "an image"."""
        host, status = host_of(response.url), response.status
        words = shorten(self.address.redact(complaint_in(response.body)))
        said = f" It says: “{words}”" if words else ""
        if status in KEY_REFUSED:
            message = f"{host} refused access ({status}). The key may be missing, wrong or expired."
        elif status in _BUSY:
            message = f"{host} stays busy, or the quota is used up ({status}). Try again later."
        elif status >= 300:
            message = f"{host} answered with the error {status}."
        elif response.is_cut_short:
            message = f"{host} sent more than the limit of {MAX_ANSWER_BYTES >> 20} MB at once."
        elif words:
            message = f"{host} sent an error page or other text, and not {wanted}."
        else:
            message = f"{host} sent something damaged, or that is not {wanted}."
        if status in _BUSY or status in _PASSING_FAULTS:
            return ServiceUnavailable(message + said)
        return BadAnswer(message + said, status)

    def _follow_redirects(
        self, url: str, headers: Mapping[str, str], body: bytes | None, max_bytes: int
    ) -> Response:
        for _ in range(MAX_REDIRECTS + 1):
            all_headers = urllib3.HTTPHeaderDict(headers)
            if origin_of(url) in self.address.origins:
                all_headers.update(self.address.headers)
            response = self._transport.send(url, all_headers, body, max_bytes)
            if response.status not in _REDIRECTS or "Location" not in response.headers:
                return response
            try:
                url = urljoin(url, response.headers["Location"])
            except ValueError:
                break
            body = None if response.status == 303 else body
        raise FetchFailed(f"{host_of(url)} redirects without end, or to a malformed address.")

    def _pause(self, response: Response, tries: int) -> None:
        seconds = max(self._backoff(tries), _retry_after(response))
        if tries >= self._patience.tries_when_busy or seconds > self._patience.max_wait_seconds:
            raise self.explain(response, "an answer")
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def _backoff(self, tries: int) -> float:
        return float(self._patience.first_wait_seconds * 2 ** (tries - 1))

    def _wait(self, seconds: float, url: str) -> None:
        if self._closed.wait(max(seconds, 0)):
            raise ServiceUnavailable(f"The fetch from {host_of(url)} was stopped.")


def _retry_after(response: Response) -> float:
    """Return the seconds that the header asks for. RFC 9110 allows a number or a date."""
    text = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(text).timestamp() - time.time()
    return 0.0
