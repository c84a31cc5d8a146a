"""The web services that people are choosing layers from, kept open between requests."""

import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager

from faintline.algorithms.fetching.http.address import Address
from faintline.algorithms.fetching.http.cache import MemoryCache
from faintline.algorithms.fetching.http.client import WHILE_A_PERSON_WAITS, Client
from faintline.algorithms.fetching.http.policy import Policy
from faintline.algorithms.fetching.preview import Preview
from faintline.algorithms.fetching.services.discovery import choose_layer, list_layers

from ..errors import Busy
from ..settings import MAX_SERVICE_REQUESTS, Settings

_MAX_OPEN_SERVICES = 8
_OPEN_SECONDS = 600
_CACHE_BYTES = 24 * 2**20  # for each service


def policy_of(settings: Settings) -> Policy:
    """Return which hosts this server may fetch from."""
    if settings.no_fetching:
        return Policy("none")
    allowed = (settings.fetch_hosts or "").replace(",", " ").split()
    return Policy("public" if settings.team else "any", allowed)


class OpenService:
    def __init__(self, address: Address, policy: Policy) -> None:
        self.client = Client(address, policy, MemoryCache(_CACHE_BYTES), WHILE_A_PERSON_WAITS)
        self.layers = list_layers(self.client)
        self.opened_at = time.monotonic()
        self._previews: dict[str, Preview] = {}

    def preview(self, layer_name: str | None) -> Preview:
        layer = choose_layer(self.layers, layer_name)
        return self._previews.setdefault(layer.name, Preview(self.client, layer))


class WebServices:
    """A cache of open services.

    Each request names its service in full, so a server that has not opened it can answer too.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._open: OrderedDict[object, OpenService] = OrderedDict()
        self._lock = threading.Lock()
        self._places = threading.BoundedSemaphore(MAX_SERVICE_REQUESTS)

    @contextmanager
    def using(self, address: Address, anew: bool = False) -> Iterator[OpenService]:
        """Yield the service. Raises Busy if too many requests are waiting for services already."""
        if not self._places.acquire(blocking=False):
            raise Busy(f"{MAX_SERVICE_REQUESTS} requests are waiting for services. Try again soon.")
        try:
            yield self._get(address, anew)
        finally:
            self._places.release()

    def forget_old(self) -> None:
        """Drop the services that were opened long ago, so that their API keys do not stay in
        memory.
        """
        with self._lock:
            for key, service in list(self._open.items()):
                if time.monotonic() - service.opened_at > _OPEN_SECONDS:
                    del self._open[key]

    def _get(self, address: Address, anew: bool) -> OpenService:
        key = address.url, tuple(address.headers.items()), address.min_zoom, address.max_zoom
        service = None if anew else self._open.get(key)
        service = service or OpenService(address, self._policy)
        with self._lock:
            self._open[key] = service
            self._open.move_to_end(key)
            if len(self._open) > _MAX_OPEN_SERVICES:
                self._open.popitem(last=False)
        return service
